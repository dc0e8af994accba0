import { sha256Hex } from "../../../core/api/schemas/common.ts";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { hasCode, notFound } from "../../../core/errors.ts";
import { type Manifest, manifestKey, packKey } from "../../../core/format/manifest.ts";
import { ChunkReader } from "../../../core/read/chunk-reader.ts";
import { readPackTable } from "../../../core/read/pack-table.ts";
import { SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import { TreeCache } from "../../../core/read/tree-cache.ts";
import { chunkedManifest, parseDocument, readDocument, readLock } from "../../../core/targets/documents.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { verifySnapshot } from "../../../core/verify/verify.ts";
import { hubCodec } from "../../../worker/storage/codec.ts";
import { blocksByNumber, findBlocks, findChunks } from "../chunks/chunk-index.ts";
import { holdBlocks, releaseHolds } from "../chunks/holds.ts";
import { admitHeldPack, announcePack, findPack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { locationsOf } from "../snapshots/reading.ts";
import { copyId } from "../snapshots/snapshots.ts";
import { adopt, isAdoptableName, isLacking } from "./adopt.ts";

const PACKS_PER_SCAN = 500;
/** Each has all of its trees read. */
const ADOPTIONS_PER_SCAN = 10;
const TREE_CACHE_BYTES = 8 * 1024 * 1024;

/** Sizes by name. */
type Objects = ReadonlyMap<string, number>;

/**
 * Takes in the `chunked_v1` snapshots that the catalog lacks, if every chunk of theirs is there. The
 * packs that it finds on the way stay held while any manifest is left over, since that may need them.
 */
export async function adoptChunked(
  context: Context,
  target: TargetHandle,
  listed: { manifests: Objects; packs: Objects },
  scan: TargetScan,
): Promise<void> {
  const { target_id } = scan;
  const runIdOf = (name: string): string => name.replace(/\.json$/, "");
  const lacking = [...listed.manifests.keys()]
    .filter((name) => isLacking(context, target_id, runIdOf(name)))
    .sort();
  let hasIndexed = false;
  let isAnyLeft = false;
  for (const name of lacking) {
    const found = name.endsWith(".json") ? await readManifest(context, target, runIdOf(name)) : undefined;
    if (found) {
      hasIndexed ||= await indexFoundPacks(context, target, target_id, listed.packs);
      scan.has_more = !hasIndexed || scan.adopted.length >= ADOPTIONS_PER_SCAN;
      if (scan.has_more) return;
    }
    if (found && (await adoptIfWhole(context, target, target_id, found))) scan.adopted.push(runIdOf(name));
    else {
      isAnyLeft = true;
      if (!scan.damaged.includes(runIdOf(name))) scan.unknown.push(`snapshots/${name}`);
    }
  }
  if (!isAnyLeft) context.transact(() => releaseHolds(context, `found/${target_id}`));
}

interface FoundManifest {
  manifest: Manifest;
  stored_bytes: number;
}

async function readManifest(
  { records }: Context,
  target: TargetHandle,
  runId: string,
): Promise<FoundManifest | undefined> {
  const bytes = isAdoptableName(runId) ? await readDocument(target, manifestKey(runId)) : undefined;
  const manifest = parseDocument(chunkedManifest, bytes);
  return bytes && manifest?.job_id === records.owner.job_id && manifest.run_id === runId
    ? { manifest, stored_bytes: bytes.length }
    : undefined;
}

/** False while more are left. */
async function indexFoundPacks(
  context: Context,
  target: TargetHandle,
  targetId: string,
  packs: Objects,
): Promise<boolean> {
  let indexed = 0;
  for (const [hash, size] of packs) {
    if (!sha256Hex.safeParse(hash).success || findPack(context, hash)) continue;
    if (indexed >= PACKS_PER_SCAN) return false;
    const blocks = await readPackTable(target, hash, size).catch((error: unknown) => {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      return [];
    });
    context.transact(() => {
      const ids = new Set(blocks.map((block) => block.id));
      // A pack that adds nothing would be collected at once, and a scan removes nothing.
      if (findPack(context, hash) || findBlocks(context, targetId, [...ids]).length === ids.size) return;
      announcePack(context, targetId, hash);
      admitHeldPack(context, targetId, `found/${targetId}`, { hash, size, blocks });
      indexed++;
    });
  }
  return true;
}

async function adoptIfWhole(
  context: Context,
  target: TargetHandle,
  targetId: string,
  found: FoundManifest,
): Promise<boolean> {
  const { run_id, root } = found.manifest;
  const needed = await blocksOfTree(context, target, targetId, root);
  if (!needed) return false;
  const lock = await readLock(target, run_id);
  const locked = lock === "locked" || lock === "unreadable";
  return context.transact(() => {
    // The collector may have taken some of them since they were looked up.
    const isWhole = blocksByNumber(context, needed).length === needed.length;
    if (!isWhole || !isLacking(context, targetId, run_id) || !adopt(context, targetId, { ...found, locked }))
      return false;
    // What a damaged copy held names blocks that are gone.
    releaseHolds(context, `copy/${copyId(run_id, targetId)}`);
    holdBlocks(context, `copy/${copyId(run_id, targetId)}`, needed);
    return true;
  });
}

/** The numbers of the blocks that a snapshot needs. Nothing when it is not whole. */
async function blocksOfTree(
  context: Context,
  target: TargetHandle,
  targetId: string,
  root: string,
): Promise<number[] | undefined> {
  const needed = new Set<number>();
  const source = new ChunkReader(
    {
      async locate(chunkIds) {
        const found = findChunks(context, targetId, chunkIds, (block) => needed.has(block));
        for (const { number } of found.blocks) needed.add(number);
        return locationsOf(found);
      },
      async readPack(hash, offset, length) {
        const bytes = await target.get(packKey(hash), { offset, length });
        if (!bytes) throw notFound(`The pack ${hash}`);
        return bytes;
      },
    },
    hubCodec,
    // Its own, because a tree that comes from a cache is never located.
    new TreeCache(TREE_CACHE_BYTES),
  );
  const { problems } = await verifySnapshot(new SnapshotReader(source, root), { readData: false });
  return problems.length === 0 ? [...needed] : undefined;
}
