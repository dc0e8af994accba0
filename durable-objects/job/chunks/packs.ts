// A pack's way from announced to indexed to dead. Nothing is written to the store before it is
// announced here, so every orphan is known by name, and no listing is ever needed or believed.

import { eq, sql, sum } from "drizzle-orm";
import { HoldfastError } from "../../../core/errors.ts";
import type { PackedBlock } from "../../../core/format/pack.ts";
import { UPLOAD_GRACE } from "../../../core/margins.ts";
import { oncePerDatabase } from "../../../worker/catalog/database.ts";
import type { Context } from "../context.ts";
import { blocks, type PackRecord, packs } from "../schema.ts";
import { addBlocks, findBlocks, moveBlock } from "./chunk-index.ts";
import { type Holder, holdBlocks } from "./holds.ts";

export interface StoredPack {
  hash: string;
  size: number;
  blocks: PackedBlock[];
}

const queries = oncePerDatabase((db: Context["db"]) => ({
  byHash: db
    .select()
    .from(packs)
    .where(eq(packs.hash, sql.placeholder("hash")))
    .prepare(),
  byNumber: db
    .select()
    .from(packs)
    .where(eq(packs.number, sql.placeholder("number")))
    .prepare(),
  liveBytes: db
    .select({ total: sum(blocks.length) })
    .from(blocks)
    .where(eq(blocks.pack, sql.placeholder("number")))
    .prepare(),
}));

export function findPack({ db }: Context, hash: string): PackRecord | undefined {
  return queries(db).byHash.all({ hash })[0];
}

export function updatePack({ db }: Context, number: number, changes: Partial<PackRecord>): void {
  db.update(packs).set(changes).where(eq(packs.number, number)).run();
}

export function retiredPack(hash: string): HoldfastError {
  return new HoldfastError(
    "pack_retired",
    `The pack ${hash} was collected, and its name cannot be used again. Send it with a new nonce.`,
  );
}

/** Whether the pack still has to be written. */
export function announcePack(context: Context, target_id: string, hash: string): boolean {
  const pack = findPack(context, hash);
  const due_at = context.now() + UPLOAD_GRACE;
  if (!pack) context.db.insert(packs).values({ target_id, hash, state: "uploading", due_at }).run();
  else if (pack.target_id !== target_id || pack.state === "doomed" || pack.state === "gone")
    throw retiredPack(hash);
  else if (pack.state === "uploading") updatePack(context, pack.number, { due_at });
  return pack?.state !== "live";
}

/**
 * Takes in a pack that has been written, and lets `place` put its blocks into the index. False when
 * it came too late: a delete of its name may be in flight, so it is only fit to be deleted.
 */
export function admitPack(
  context: Context,
  targetId: string,
  stored: StoredPack,
  place: (pack: PackRecord) => void,
): boolean {
  const pack = findPack(context, stored.hash);
  if (pack && pack.target_id !== targetId) return false;
  if (pack?.state === "live") return true;
  if (pack?.state !== "uploading") {
    discardPack(context, targetId, stored.hash);
    return false;
  }
  const live_bytes = stored.blocks.reduce((total, block) => total + block.length, 0);
  updatePack(context, pack.number, { state: "live", due_at: null, size: stored.size, live_bytes });
  context.records.addUsage({ stored_bytes: stored.size, target_id: targetId });
  place(pack);
  recountPack(context, pack.number);
  // Blocks that the target had already are dead on arrival, and no collection follows to notice.
  const { to_compact } = context.records.job();
  if (findPack(context, stored.hash)?.dead_bytes && !to_compact.includes(targetId))
    context.records.updateBookkeeping({ to_compact: [...to_compact, targetId] });
  return true;
}

/** Indexes the blocks of a pack that has been written, and holds them for `holder`. */
export function admitHeldPack(
  context: Context,
  targetId: string,
  holder: Holder,
  stored: StoredPack,
): boolean {
  return admitPack(context, targetId, stored, (pack) => {
    const born = context.records.job().commit_count;
    // A block that is sent again stays where it is, so no upload can replace stored data.
    const found = findBlocks(
      context,
      targetId,
      stored.blocks.map((block) => block.id),
    );
    const known = new Set(found.map((block) => block.id));
    const fresh = stored.blocks.filter((block) => !known.has(block.id));
    holdBlocks(context, holder, [
      ...found.map((block) => block.number),
      ...addBlocks(context, fresh, pack, born),
    ]);
  });
}

/** Points the index at a pack into which blocks were copied. A pack that this empties is doomed. */
export function admitMovedBlocks(context: Context, targetId: string, stored: StoredPack): boolean {
  return admitPack(context, targetId, stored, ({ number }) => {
    const offsets = new Map(stored.blocks.map((block) => [block.id, block.offset]));
    const moving = findBlocks(context, targetId, [...offsets.keys()]);
    for (const block of moving) moveBlock(context, block.number, number, offsets.get(block.id) as number);
    for (const old of new Set(moving.map((block) => block.pack))) recountPack(context, old);
  });
}

/** Has an object deleted that was written but not indexed. */
export function discardPack(context: Context, target_id: string, hash: string): void {
  if (findPack(context, hash)?.state === "live") return;
  const doomed = { state: "doomed" as const, due_at: context.now() };
  context.db
    .insert(packs)
    .values({ target_id, hash, ...doomed })
    .onConflictDoUpdate({ target: packs.hash, set: doomed })
    .run();
}

/** After blocks have left a pack. This is the only place where an indexed pack is doomed. */
export function recountPack(context: Context, number: number): void {
  const { db } = context;
  const pack = queries(db).byNumber.all({ number })[0];
  if (pack?.state !== "live") return;
  const live_bytes = Number(queries(db).liveBytes.all({ number })[0]?.total);
  if (live_bytes === 0)
    updatePack(context, number, { state: "doomed", due_at: context.now(), live_bytes, dead_bytes: 0 });
  else
    updatePack(context, number, { live_bytes, dead_bytes: pack.live_bytes + pack.dead_bytes - live_bytes });
}
