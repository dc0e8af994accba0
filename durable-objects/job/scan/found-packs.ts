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
import { newPacks } from "./listed-packs.ts";

const PACKS_PER_STEP = 500;

/**
 * Indexes and holds the target's packs that are new, from the page of its listing that `from` names; `""` is the
 * first. While more are left, gives the page at which to go on.
 */
export async function indexFoundPacks(
  context: Context,
  target: TargetHandle,
  targetId: string,
  from: string,
): Promise<string | undefined> {
  let indexed = 0;
  // It ends with a whole listing, which has the packs of every manifest that was seen before it.
  for (const start of new Set([from, ""])) {
    for (let page: string | undefined = start; page !== undefined; ) {
      const { objects, cursor } = await target.list("packs", page || undefined);
      for (const { name, size } of newPacks(context, targetId, objects)) {
        if (indexed >= PACKS_PER_STEP) return page;
        if (await indexFoundPack(context, target, targetId, name, size)) indexed++;
      }
      page = cursor;
    }
  }
  return undefined;
}

async function indexFoundPack(
  context: Context,
  target: TargetHandle,
  targetId: string,
  hash: string,
  size: number,
): Promise<boolean> {
  const blocks = await readPackTable(target, hash, size).catch((error: unknown) => {
    if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
    return [];
  });
  const found = { hash, size, blocks };
  const outdone = await packsOutdoneBy(hash, twinsOf(context, targetId, found), target);
  return context.transact(() => admitFound(context, targetId, found, outdone));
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
