import { fromHex } from "../bytes.ts";
import { hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import type { PackedBlock, SealedBlock } from "../format/pack.ts";
import { chunkIdsOf } from "../format/pack.ts";

export interface SortedBlocks {
  good: SealedBlock[];
  /** Ids. */
  bad: string[];
}

/**
 * Tells which blocks of a pack hold all the chunks that the index lists for them. `isSound`: the pack
 * has its hash, so an unknown encoding is a newer client's, and the block is neither good nor bad.
 */
export async function sortBlocks(
  pack: Uint8Array,
  blocks: PackedBlock[],
  codec: Codec,
  isSound: boolean,
): Promise<SortedBlocks> {
  const sorted: SortedBlocks = { good: [], bad: [] };
  for (const block of blocks) {
    const bytes = pack.slice(block.offset, block.offset + block.length);
    try {
      if (bytes.length === block.length && (await holdsItsChunks(block, bytes, codec))) {
        // No reader looks at the id, so it may be what was altered.
        bytes.set(fromHex(block.id));
        sorted.good.push({ ...block, bytes });
      } else sorted.bad.push(block.id);
    } catch (error) {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      if (!isSound || error.code === "data_damaged") sorted.bad.push(block.id);
    }
  }
  return sorted;
}

async function holdsItsChunks(block: PackedBlock, bytes: Uint8Array, codec: Codec): Promise<boolean> {
  const chunks = await codec.openBlock(bytes);
  for (const id of chunkIdsOf(block)) {
    const chunk = chunks.get(id);
    if (!chunk || (await codec.chunkId(chunk)) !== id) return false;
  }
  return true;
}
