// What the hub has confirmed about a pack becomes flaws on its blocks. A flaw deletes nothing, and is
// lifted when the pack proves sound again.
import { and, eq, inArray, isNotNull } from "drizzle-orm";
import type { PackedBlock } from "../../../core/format/pack.ts";
import { updatePack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { blocks, type Flaw, type PackRecord, packs } from "../schema.ts";
import { nextFinding } from "./damage.ts";

export const MISSING = "missing";
export const NO_FLAW = { flaw: null, finding: null, stand_ins: null, is_covered: false };

export function blocksIn({ db }: Context, pack: PackRecord): (PackedBlock & { flaw: Flaw | null })[] {
  const { id, kind, offset, length, raw_size, chunk_ids, flaw } = blocks;
  return db
    .select({ id, kind, offset, length, rawSize: raw_size, chunkIds: chunk_ids, flaw })
    .from(blocks)
    .where(eq(blocks.pack, pack.number))
    .orderBy(offset)
    .all();
}

/** Those that have moved to another pack since are left alone. */
export function flagBlocks(context: Context, pack: PackRecord, ids: string[], flaw: Flaw): void {
  if (ids.length === 0) return;
  context.sql.exec(
    "update blocks set flaw = ?, finding = ? where pack = ? and id in (select value from json_each(?))",
    ...[flaw, nextFinding(context), pack.number, JSON.stringify(ids)],
  );
}

/** `fault` null: it is sound after all, as when its disk or its file has come back. */
export function setFault(context: Context, pack: PackRecord, fault: string | null): void {
  const isFaulty = fault !== null;
  updatePack(context, pack.number, {
    fault,
    is_damaged: isFaulty,
    repair_at: isFaulty ? context.now() : null,
  });
  if (pack.fault === null) return;
  context.db
    .update(blocks)
    .set(NO_FLAW)
    .where(and(eq(blocks.pack, pack.number), isNotNull(blocks.flaw)))
    .run();
}

/** For packs that could not be copied. The repair chore has them checked. */
export function suspectPacks({ db, now }: Context, hashes: string[]): void {
  if (hashes.length === 0) return;
  db.update(packs)
    .set({ is_damaged: true, repair_at: now() })
    .where(and(inArray(packs.hash, hashes), eq(packs.state, "live"), eq(packs.is_damaged, false)))
    .run();
}

/** For a pack whose absence a scan has confirmed. */
export function flagMissing(context: Context, pack: PackRecord): void {
  if (pack.fault === MISSING) return;
  setFault(context, pack, MISSING);
  flagBlocks(
    context,
    pack,
    blocksIn(context, pack).map(({ id }) => id),
    "bad",
  );
}
