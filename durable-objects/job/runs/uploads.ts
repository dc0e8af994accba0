// Invariant 2: whatever a run is told is stored, or has stored itself, is held for it from that
// same transaction on.
import type { BlockHold, ChunkLookup, HeldBlock } from "../../../core/api/schemas/transfer.ts";
import { findChunks, findSoundBlocks, hasBlocks, type IndexedBlock } from "../chunks/chunk-index.ts";
import { holdBlocks } from "../chunks/holds.ts";
import { admitHeldPack, announcePack, discardPack, retiredPack, type StoredPack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { claimRun, continueRun, type RunClaim, subjectOf, type WritingRun, writingRun } from "./runs.ts";

export function lookUpChunks(context: Context, claim: RunClaim, chunkIds: string[]): ChunkLookup {
  const run = continueChunkedRun(context, claim);
  const { blocks, chunks } = findChunks(context, run.target_id, chunkIds);
  if (blocks.length > 0) holdForRun(context, run, blocks);
  return {
    blocks: describe(context, blocks),
    chunks,
    is_empty: blocks.length === 0 && !hasBlocks(context, run.target_id),
  };
}

export function holdNamedBlocks(context: Context, claim: RunClaim, blockIds: string[]): BlockHold {
  const run = continueChunkedRun(context, claim);
  const blocks = findSoundBlocks(context, run.target_id, blockIds);
  return {
    hold_id: holdForRun(context, run, blocks),
    blocks: describe(context, blocks),
    missing: missingFrom(blocks, blockIds),
  };
}

export function beginUpload(
  context: Context,
  claim: RunClaim,
  hash: string,
): { target_id: string; is_needed: boolean; is_replica: boolean } {
  const { target_id, kind } = continueChunkedRun(context, claim);
  return { target_id, is_needed: announcePack(context, target_id, hash), is_replica: kind === "replication" };
}

/** Those of these packs that the index still lacks. */
export function resumeUploads(
  context: Context,
  claim: RunClaim,
  hashes: string[],
): { target_id: string; needed: string[] } {
  const { target_id } = continueChunkedRun(context, claim);
  return { target_id, needed: hashes.filter((hash) => announcePack(context, target_id, hash)) };
}

export function finishUpload(context: Context, claim: RunClaim, ...packs: StoredPack[]): void {
  const [late] = context.transactInPassing(() => {
    const run = continueChunkedRun(context, claim);
    return packs.filter((pack) => !admitHeldPack(context, run.target_id, `run/${run.id}`, pack));
  });
  // Thrown outside the transaction, which has to keep its note to delete the object.
  if (late) throw retiredPack(late.hash);
}

export function discardUpload(context: Context, claim: RunClaim, hash: string): void {
  discardPack(context, writingRun(claimRun(context, claim), "chunks").target_id, hash);
}

/** The one folder in which a run may write, while it runs. */
export function runFolder(context: Context, claim: RunClaim): { target_id: string; folder: string } {
  const run = writingRun(continueRun(context, claim), "folder");
  return { target_id: run.target_id, folder: subjectOf(run) };
}

export function missingFrom(found: IndexedBlock[], blockIds: string[]): string[] {
  const present = new Set(found.map((block) => block.id));
  return blockIds.filter((id) => !present.has(id));
}

export function holdForRun(context: Context, run: { id: string }, blocks: IndexedBlock[]): number {
  return holdBlocks(
    context,
    `run/${run.id}`,
    blocks.map((block) => block.number),
  );
}

function continueChunkedRun(context: Context, claim: RunClaim): WritingRun {
  return writingRun(continueRun(context, claim), "chunks");
}

function describe({ records }: Context, blocks: IndexedBlock[]): HeldBlock[] {
  const { commit_count } = records.job();
  return blocks.map(({ id, raw_size, born }) => ({ id, raw_size, age: commit_count - born }));
}
