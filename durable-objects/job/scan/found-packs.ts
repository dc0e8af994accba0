import { eq } from "drizzle-orm";
import { sha256Hex } from "../../../core/api/schemas/common.ts";
import { hasCode } from "../../../core/errors.ts";
import { MAX_PACK_BYTES } from "../../../core/format/limits.ts";
import { packKey } from "../../../core/format/manifest.ts";
import { readPackTable } from "../../../core/read/pack-table.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { hubCodec } from "../../../worker/storage/codec.ts";
import { addBlocks, findBlocks, type IndexedBlock, moveBlock } from "../chunks/chunk-index.ts";
import { holdBlocks } from "../chunks/holds.ts";
import { admitPack, announcePack, findPack, recountPack, type StoredPack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { packs } from "../schema.ts";

const PACKS_PER_STEP = 500;

/** Indexes and holds the listed packs, by name with their sizes, that are new. False while more are left. */
export async function indexFoundPacks(
  context: Context,
  target: TargetHandle,
  targetId: string,
  listed: ReadonlyMap<string, number>,
): Promise<boolean> {
  const rows = context.db.select({ hash: packs.hash }).from(packs).where(eq(packs.target_id, targetId)).all();
  const known = new Set(rows.map(({ hash }) => hash));
  let indexed = 0;
  for (const [hash, size] of listed) {
    if (known.has(hash) || !sha256Hex.safeParse(hash).success) continue;
    if (indexed >= PACKS_PER_STEP) return false;
    const blocks = await readPackTable(target, hash, size).catch((error: unknown) => {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      return [];
    });
    const found = { hash, size, blocks };
    const outdone = await packsOutdoneBy(hash, twinsOf(context, targetId, found), target);
    if (context.transact(() => admitFound(context, targetId, found, outdone))) indexed++;
  }
  return true;
}

function twinsOf(context: Context, targetId: string, { blocks }: StoredPack): IndexedBlock[] {
  return findBlocks(
    context,
    targetId,
    blocks.map(({ id }) => id),
  );
}

/** A block that was healed from a replica lies in an altered pack and in a whole one, and only hashes tell which. */
async function packsOutdoneBy(
  hash: string,
  twins: IndexedBlock[],
  target: TargetHandle,
): Promise<Set<string>> {
  const isWhole = async (name: string): Promise<boolean> => {
    const bytes = await target.get(packKey(name), { offset: 0, length: MAX_PACK_BYTES });
    return bytes !== undefined && (await hubCodec.sha256(bytes)) === name;
  };
  const altered = new Set<string>();
  for (const other of new Set(twins.map(({ pack_hash }) => pack_hash)))
    if (!(await isWhole(other))) altered.add(other);
  return altered.size > 0 && (await isWhole(hash)) ? altered : new Set();
}

function admitFound(context: Context, targetId: string, found: StoredPack, outdone: Set<string>): boolean {
  const twins = new Map(twinsOf(context, targetId, found).map((twin) => [twin.id, twin]));
  const moves = (twin: IndexedBlock): boolean => outdone.has(twin.pack_hash) && twin.flaw === null;
  // A pack that adds nothing would be collected at once, and a scan removes nothing.
  const addsNothing = twins.size === found.blocks.length && ![...twins.values()].some(moves);
  if (addsNothing || findPack(context, found.hash)) return false;
  announcePack(context, targetId, found.hash);
  return admitPack(context, targetId, found, (pack) => {
    const born = context.records.job().commit_count;
    const numbers = found.blocks.flatMap((block) => {
      const twin = twins.get(block.id);
      if (!twin) return addBlocks(context, [block], pack, born);
      if (!moves(twin)) return twin.number;
      moveBlock(context, twin.number, pack.number, block.offset);
      recountPack(context, twin.pack);
      return twin.number;
    });
    holdBlocks(context, `found/${targetId}`, numbers);
  });
}
