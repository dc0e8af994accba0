// Which blocks an adopted copy holds. Invariant 8: too many cost only space, so every doubt adds some.

import { and, eq, isNotNull } from "drizzle-orm";
import { HoldfastError } from "../../../core/errors.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import { type Holder, heldBy, holdBlocks, holdSet } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { copies, holds } from "../schema.ts";
import { readableCopy } from "../snapshots/reading.ts";
import { copyId } from "../snapshots/snapshots.ts";

/** All of them: a chunk that was stored again after damage lies in a bad block and a good one. */
export function blocksWith(
  { sql }: Context,
  targetId: string,
  chunkIds: readonly string[],
): { numbers: Set<number>; missing: number } {
  const matches = sql.exec(
    `select wanted.key, block from json_each(?) as wanted cross join chunks cross join blocks
     where chunks.id = unhex(wanted.value) and blocks.number = block and +blocks.target_id = ?`,
    JSON.stringify(chunkIds),
    targetId,
  );
  const [found, numbers] = [new Set<number>(), new Set<number>()];
  for (const [index, block] of matches.raw<[number, number]>()) {
    found.add(index);
    numbers.add(block);
  }
  return { numbers, missing: chunkIds.length - found.size };
}

/** How many of these are in the index. */
export function countBlocks({ sql }: Context, numbers: readonly number[]): number {
  const query = "select count(*) as total from json_each(?) cross join blocks on number = value";
  return sql.exec<{ total: number }>(query, JSON.stringify(numbers)).one().total;
}

/** For a copy that is adopted unread: whatever it uses is among the blocks on its target. */
export function holdEverything(context: Context, runId: string, targetId: string): void {
  const id = copyId(runId, targetId);
  const rows = context.sql.exec("select number from blocks where target_id = ?", targetId).raw<[number]>();
  const blanket_hold_id = holdBlocks(
    context,
    `copy/${id}`,
    Array.from(rows, ([number]) => number),
  );
  context.db.update(copies).set({ blanket_hold_id }).where(eq(copies.id, id)).run();
}

/** Lets the unread copies hold what was found after they were adopted. */
export function widenBlankets(context: Context, targetId: string): void {
  const found = heldBy(context, `found/${targetId}`);
  for (const runId of unreadCopies(context, targetId)) {
    const copy = context.records.copies.get(copyId(runId, targetId));
    if (!copy?.blanket_hold_id || found.isSubsetOf(heldBy(context, `copy/${copy.id}`))) continue;
    context.db.delete(holds).where(eq(holds.id, copy.blanket_hold_id)).run();
    holdEverything(context, runId, targetId);
  }
}

/** The run ids of the copies that still hold everything. */
export function unreadCopies({ db }: Context, targetId: string): string[] {
  return db
    .select({ run_id: copies.run_id })
    .from(copies)
    .where(
      and(eq(copies.status, "present"), eq(copies.target_id, targetId), isNotNull(copies.blanket_hold_id)),
    )
    .all()
    .map(({ run_id }) => run_id);
}

/**
 * A client that has read the trees names a copy's chunks. Each batch only adds to what the copy holds,
 * so one that is repeated, cut off or crossed by another client's does no harm. The last drops the blanket.
 */
export function nameUsedChunks(
  context: Context,
  runId: string,
  { target_id, chunk_ids, is_last }: { target_id: string; chunk_ids: string[]; is_last: boolean },
  actor: Actor,
): { missing: number } {
  const { db, records } = context;
  const { run_id } = readableCopy(context, runId, target_id);
  const copy = records.copies.get(copyId(run_id, target_id));
  const { numbers, missing } = blocksWith(context, target_id, chunk_ids);
  if (!copy?.blanket_hold_id || missing > 0) return { missing };
  const owner: Holder = `copy/${copy.id}`;
  holdBlocks(context, owner, numbers);
  if (!is_last) return { missing };

  db.delete(holds)
    .where(and(eq(holds.id, copy.blanket_hold_id), eq(holds.owner, owner)))
    .run();
  const used = heldBy(context, owner);
  const root = records.snapshots.get(run_id)?.root ?? "";
  if (![...blocksWith(context, target_id, [root]).numbers].some((number) => used.has(number)))
    throw new HoldfastError("invalid_request", "chunk_ids: the snapshot's root is not among those named");
  forgetHolds(context, owner);
  holdSet(context, owner, used);
  db.update(copies).set({ blanket_hold_id: null }).where(eq(copies.id, copy.id)).run();
  records.audit(actor, "snapshot.name_chunks", { subject: run_id, details: { target_id } });
  return { missing };
}

/** Starts no collection, since a rebuild removes nothing. What this frees goes with the job's next one. */
export function forgetHolds({ db }: Context, owner: Holder): void {
  db.delete(holds).where(eq(holds.owner, owner)).run();
}
