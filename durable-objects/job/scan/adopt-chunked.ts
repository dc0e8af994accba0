import { notFound } from "../../../core/errors.ts";
import { type Manifest, manifestKey, packKey } from "../../../core/format/manifest.ts";
import { ChunkReader } from "../../../core/read/chunk-reader.ts";
import { SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import { TreeCache } from "../../../core/read/tree-cache.ts";
import { chunkedManifest, parseDocument, readDocument, readLock } from "../../../core/targets/documents.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { verifySnapshot } from "../../../core/verify/verify.ts";
import { hubCodec } from "../../../worker/storage/codec.ts";
import { findChunks } from "../chunks/chunk-index.ts";
import { holdBlocks, releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { locationsOf } from "../snapshots/reading.ts";
import { copyId, isGone } from "../snapshots/snapshots.ts";
import { beginMending, hasFlaws } from "../verify/mending.ts";
import { adopt, isAdoptableName, isLacking } from "./adopt.ts";
import { blocksWith, countBlocks, holdEverything } from "./found-blocks.ts";

const TREE_CACHE_BYTES = 8 * 1024 * 1024;
const AVERAGE_CHUNK_BYTES = 512 * 1024;
/** The most entries and chunks whose trees one request can walk. */
export const MAX_WALK = 200_000;
/** What a snapshot counts for, however small. */
const LEAST_WALK = MAX_WALK / 40;

export interface FoundManifest {
  manifest: Manifest;
  stored_bytes: number;
}

/** Nothing unless it is this job's, and sealed exactly if the job is encrypted. */
export async function readManifest(
  { records }: Context,
  target: TargetHandle,
  runId: string,
): Promise<FoundManifest | undefined> {
  const bytes = isAdoptableName(runId) ? await readDocument(target, manifestKey(runId)) : undefined;
  const manifest = parseDocument(chunkedManifest, bytes);
  if (!bytes || manifest?.job_id !== records.owner.job_id || manifest.run_id !== runId) return undefined;
  const isAlike = Boolean(manifest.seal) === Boolean(records.job().encryption);
  return isAlike ? { manifest, stored_bytes: bytes.length } : undefined;
}

export function walkOf({ summary }: Manifest): number {
  const { source_files, source_dirs, source_bytes } = summary;
  return Math.max(LEAST_WALK, source_files + source_dirs + source_bytes / AVERAGE_CHUNK_BYTES);
}

/** Takes in a snapshot if all of it is there. Of one whose trees it cannot read, the hub sees only the root. */
export async function adoptChunked(
  context: Context,
  target: TargetHandle,
  targetId: string,
  found: FoundManifest,
): Promise<boolean> {
  const { run_id, root, seal } = found.manifest;
  const id = copyId(run_id, targetId);
  const isUnread = Boolean(seal) || walkOf(found.manifest) > MAX_WALK;
  const needed = isUnread ? undefined : await blocksOfTree(context, target, targetId, root);
  if (!isUnread && !needed) return false;
  const lock = await readLock(target, run_id);
  const locked = lock === "locked" || lock === "unreadable";
  return context.transact(() => {
    const earlier = context.records.copies.get(id);
    // The collector may have taken some blocks since they were looked up. And known damage is not cleared unread.
    const isWhole = needed
      ? countBlocks(context, needed) === needed.length
      : findChunks(context, targetId, [root]).blocks.length > 0 && (!earlier || isGone(earlier));
    if (!isWhole || !isLacking(context, targetId, run_id) || !adopt(context, targetId, { ...found, locked }))
      return false;
    // What a damaged copy held names blocks that are gone.
    releaseHolds(context, `copy/${id}`);
    if (needed) holdBlocks(context, `copy/${id}`, needed);
    else holdEverything(context, run_id, targetId);
    if (hasFlaws(context, targetId)) beginMending(context);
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
        for (const number of blocksWith(context, targetId, chunkIds).numbers) needed.add(number);
        return locationsOf(findChunks(context, targetId, chunkIds));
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
