// Invariant 2: whatever a run is told is stored, or has stored itself, is held for it from that
// same transaction on.
import type { BlockHold, ChunkLookup, HeldBlock } from "../../../core/api/schemas/transfer.ts";
import { addBlock, findBlocks, findChunks, type IndexedBlock } from "../chunks/chunk-index.ts";
import { holdBlocks } from "../chunks/holds.ts";
import { admitPack, announcePack, retiredPack, type StoredPack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { continueRun, type RunClaim } from "./runs.ts";

export function lookUpChunks(context: Context, claim: RunClaim, chunkIds: string[]): ChunkLookup {
  continueRun(context, claim);
  const { blocks, chunks } = findChunks(context, chunkIds);
  if (blocks.length > 0) hold(context, claim, blocks);
  return { blocks: describe(context, blocks), chunks };
}

export function holdNamedBlocks(context: Context, claim: RunClaim, blockIds: string[]): BlockHold {
  continueRun(context, claim);
  const blocks = findBlocks(context, blockIds);
  return {
    hold_id: hold(context, claim, blocks),
    blocks: describe(context, blocks),
    missing: missingFrom(blocks, blockIds),
  };
}

/** Whether the pack still has to be written. */
export function beginUpload(context: Context, claim: RunClaim, hash: string): boolean {
  continueRun(context, claim);
  return announcePack(context, hash);
}

export function finishUpload(context: Context, claim: RunClaim, pack: StoredPack): void {
  const isAdmitted = context.transact(() => {
    continueRun(context, claim);
    return admitPack(context, pack, (number) => {
      const born = context.records.job().commit_count;
      // A block that is sent again stays where it is, so no upload can replace stored data.
      const known = new Map(
        findBlocks(
          context,
          pack.blocks.map((block) => block.id),
        ).map((block) => [block.id, block.number]),
      );
      holdBlocks(
        context,
        `run/${claim.runId}`,
        pack.blocks.map((block) => known.get(block.id) ?? addBlock(context, block, number, born)),
      );
    });
  });
  // Thrown outside the transaction, which has to keep its note to delete the object.
  if (!isAdmitted) throw retiredPack(pack.hash);
}

export function missingFrom(found: IndexedBlock[], blockIds: string[]): string[] {
  const present = new Set(found.map((block) => block.id));
  return blockIds.filter((id) => !present.has(id));
}

function hold(context: Context, claim: RunClaim, blocks: IndexedBlock[]): number {
  return holdBlocks(
    context,
    `run/${claim.runId}`,
    blocks.map((block) => block.number),
  );
}

function describe({ records }: Context, blocks: IndexedBlock[]): HeldBlock[] {
  const { commit_count } = records.job();
  return blocks.map(({ id, raw_size, born }) => ({ id, raw_size, age: commit_count - born }));
}
