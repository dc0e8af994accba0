import { z } from "zod";
import { blockIdHex, count, id, sha256Hex } from "./common.ts";
import { runSummary, skippedEntry } from "./runs.ts";

/** Sized so that each request is one short step for the job's object. */
export const MAX_CHUNKS_PER_REQUEST = 8192;
export const MAX_BLOCKS_PER_REQUEST = 16_384;
export const MAX_REPORTED_SKIPS = 200;

export const chunkIds = z.strictObject({ chunk_ids: z.array(sha256Hex).max(MAX_CHUNKS_PER_REQUEST) });
export const blockIds = z.array(blockIdHex).max(MAX_BLOCKS_PER_REQUEST);

export const heldBlock = z.object({
  id: blockIdHex,
  /** The sum of its chunks' sizes. */
  raw_size: count,
  /** How many snapshots the job has committed since the block was stored. */
  age: count,
});
export type HeldBlock = z.infer<typeof heldBlock>;

/** For each chunk asked about, an index into `blocks`, or null when there is none. */
const blockOfEachChunk = z.array(count.nullable());

export const chunkLookup = z.object({ blocks: z.array(heldBlock), chunks: blockOfEachChunk });
export type ChunkLookup = z.infer<typeof chunkLookup>;

export const blockHold = z.object({
  hold_id: count,
  blocks: z.array(heldBlock),
  missing: z.array(blockIdHex),
});
export type BlockHold = z.infer<typeof blockHold>;

export const blockLocation = z.object({ id: blockIdHex, pack: sha256Hex, offset: count, length: count });
export type BlockLocation = z.infer<typeof blockLocation>;

export const chunkLocations = z.object({ blocks: z.array(blockLocation), chunks: blockOfEachChunk });
export type ChunkLocations = z.infer<typeof chunkLocations>;

export const commitRequest = z.strictObject({
  root: sha256Hex,
  /** The blocks that the snapshot uses are these, and those of the holds in `hold_ids`. */
  block_ids: blockIds,
  hold_ids: z.array(count).max(10_000).default([]),
  summary: runSummary,
  skipped: z.array(skippedEntry).max(MAX_REPORTED_SKIPS).default([]),
});
export type CommitRequest = z.infer<typeof commitRequest>;

export const commitResult = z.object({
  run_id: id,
  quality: z.enum(["good", "partial", "suspect"]),
  quality_reason: z.string().nullable(),
});
export type CommitResult = z.infer<typeof commitResult>;
