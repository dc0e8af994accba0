import { and, eq, isNotNull } from "drizzle-orm";
import { storeFailure } from "../../../core/stores/store.ts";
import { blocksByNumber, findBlocks } from "../chunks/chunk-index.ts";
import { admitMovedBlocks, announcePack, type StoredPack, updatePack } from "../chunks/packs.ts";
import type { Chore, Context } from "../context.ts";
import { sourcesOf } from "../replication/block-copier.ts";
import { blocks, type PackRecord, packs } from "../schema.ts";
import { forEachTarget } from "../targets/backoff.ts";
import { canOpenBlocks, examine, inspectionOf } from "./check-packs.ts";
import { blocksIn, MISSING, NO_FLAW, suspectPacks } from "./flaws.ts";
import { beginMending } from "./mending.ts";

export function nextToRepair({ db }: Context, targetId: string): PackRecord | undefined {
  return db
    .select()
    .from(packs)
    .where(and(eq(packs.target_id, targetId), isNotNull(packs.repair_at)))
    .orderBy(packs.repair_at)
    .limit(1)
    .get();
}

/**
 * Empties damaged packs. Their good blocks are copied out, and the others are fetched from a target that
 * has the same blocks. A block keeps its number, so every copy that holds it is whole again at once.
 */
export function packRepair(context: Context): Chore {
  return forEachTarget(context, {
    name: "repair",
    dueAt: (targetId) => nextToRepair(context, targetId)?.repair_at,
    async step(targetId) {
      const pack = nextToRepair(context, targetId);
      if (!pack) return;
      // One that keeps failing lets the others go first.
      updatePack(context, pack.number, { repair_at: context.now() });
      const isAdvanced =
        pack.state === "live" &&
        ((await confirm(context, pack)) ||
          (await salvage(context, pack)) ||
          (await fetchBlocks(context, pack)));
      if (!isAdvanced) updatePack(context, pack.number, { repair_at: null });
    },
  });
}

async function confirm(context: Context, pack: PackRecord): Promise<boolean> {
  if (pack.fault !== null) return false;
  const { unreadable } = await examine(context, pack.target_id, [{ pack, read: true, suspects: [] }]);
  if (unreadable[0]) throw storeFailure("unknown", unreadable[0].message);
  return true;
}

async function salvage(context: Context, pack: PackRecord): Promise<boolean> {
  const { hash, size, fault, target_id } = pack;
  const sound = blocksIn(context, pack).filter(({ flaw }) => flaw === null);
  if (fault === null || fault === MISSING || sound.length === 0 || !canOpenBlocks(context)) return false;
  const source = { hash, size, sha256: fault, blocks: sound };
  const saved = await inspectionOf(context, target_id).salvage(source, announcer(context, target_id));
  return saved !== undefined && context.transact(() => takeIn(context, target_id, saved));
}

async function fetchBlocks(context: Context, pack: PackRecord): Promise<boolean> {
  const twins = context.sql
    .exec<{ number: number; target_id: string }>(
      `select twin.number, twin.target_id from blocks as own cross join json_each(?) as other
         cross join blocks as twin cross join packs on packs.number = twin.pack
       where own.pack = ? and twin.target_id = other.value and twin.id = own.id and twin.chunk_ids = own.chunk_ids
         and twin.flaw is null and not is_damaged`,
      JSON.stringify(Object.keys(context.records.job().targets)),
      pack.number,
    )
    .toArray();
  const failures: unknown[] = [];
  for (const from of new Set(twins.map(({ target_id }) => target_id))) {
    const numbers = twins.flatMap(({ number, target_id }) => (target_id === from ? number : []));
    const sources = sourcesOf(blocksByNumber(context, numbers));
    const rewrite = await context.services
      .copyBlocks(from, pack.target_id, sources, announcer(context, pack.target_id))
      .catch((error: unknown) => void failures.push(error));
    if (!rewrite) continue;
    return context.transact(() => {
      suspectPacks(context, rewrite.damaged);
      return rewrite.pack ? takeIn(context, pack.target_id, rewrite.pack) : rewrite.damaged.length > 0;
    });
  }
  if (failures.length > 0) throw failures[0];
  return false;
}

function announcer(context: Context, targetId: string): (hash: string) => void {
  return (hash) => void context.transact(() => announcePack(context, targetId, hash));
}

function takeIn(context: Context, targetId: string, pack: StoredPack): boolean {
  const { db } = context;
  if (!admitMovedBlocks(context, targetId, pack)) return true;
  const ids = pack.blocks.map(({ id }) => id);
  for (const { number } of findBlocks(context, targetId, ids))
    db.update(blocks).set(NO_FLAW).where(eq(blocks.number, number)).run();
  beginMending(context);
  // A pack on another target may have been waiting for these very blocks.
  context.sql.exec(
    "update packs set repair_at = ? where fault is not null and state = 'live' and repair_at is null and target_id <> ?",
    ...[context.now(), targetId],
  );
  return true;
}
