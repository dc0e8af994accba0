import { z } from "zod";
import { MAX_BLOCKS_PER_REQUEST, MAX_CHUNKS_PER_REQUEST, MAX_REPORTED_SKIPS } from "../constants.ts";
import { blockIdHex, count, id, sha256Hex, timestamp } from "./common.ts";
import { seal } from "./keys.ts";
import { runSource, runSummary, skippedEntry } from "./runs.ts";
import { artifactFormat } from "./snapshots.ts";

export { MAX_RANGE_BYTES } from "../constants.ts";

export const chunkIds = z.strictObject({ chunk_ids: z.array(sha256Hex).max(MAX_CHUNKS_PER_REQUEST) });
export const blockIds = z.array(blockIdHex).max(MAX_BLOCKS_PER_REQUEST);

const heldBlock = z.object({
  id: blockIdHex,
  /** The sum of its chunks' sizes. */
  raw_size: count,
  /** How many snapshots the job has committed since the block was stored. */
  age: count,
});
export type HeldBlock = z.infer<typeof heldBlock>;

/** For each chunk asked about, an index into `blocks`, or null when there is none. */
const blockOfEachChunk = z.array(count.nullable());

export const chunkLookup = z.object({
  blocks: z.array(heldBlock),
  chunks: blockOfEachChunk,
  /** The target has no block at all, so a writer need not ask about anything that it did not write itself. */
  is_empty: z.boolean().optional(),
});
export type ChunkLookup = z.infer<typeof chunkLookup>;

export const blockHold = z.object({
  hold_id: count,
  blocks: z.array(heldBlock),
  missing: z.array(blockIdHex),
});
export type BlockHold = z.infer<typeof blockHold>;

const blockLocation = z.object({
  id: blockIdHex,
  pack: sha256Hex,
  offset: count,
  length: count,
  /** It is known or feared to be bad, and there is no better. */
  is_flawed: z.boolean().optional(),
});
export type BlockLocation = z.infer<typeof blockLocation>;

export const chunkLocations = z.object({ blocks: z.array(blockLocation), chunks: blockOfEachChunk });
export type ChunkLocations = z.infer<typeof chunkLocations>;

export const commitRequest = z.strictObject({
  root: sha256Hex,
  /** The blocks that the snapshot uses are these, and those of the holds in `hold_ids`. */
  block_ids: blockIds.default([]),
  hold_ids: z.array(count).max(10_000).default([]),
  summary: runSummary,
  skipped: z.array(skippedEntry).max(MAX_REPORTED_SKIPS).default([]),
  /** In an encrypted job, and only there. */
  seal: seal.optional(),
});
export type CommitRequest = z.infer<typeof commitRequest>;

export const commitResult = z.object({
  run_id: id,
  quality: z.enum(["good", "partial", "suspect"]),
  quality_reason: z.string().nullable(),
});
export type CommitResult = z.infer<typeof commitResult>;

/** Where a run writes its copy, and what that copy's manifest says. */
export const copyPlan = z.object({
  target_id: id,
  format: artifactFormat,
  identity: z.object({
    job_id: id,
    job_name: z.string(),
    run_id: id,
    name: z.string().nullable(),
    started_at: timestamp,
    source: runSource.nullable(),
    tiers: z.array(z.string()).optional(),
    expires_at: timestamp.nullish(),
  }),
});
export type CopyPlan = z.infer<typeof copyPlan>;

export const readableSnapshot = z.object({
  run_id: id,
  root: sha256Hex,
  seal: seal.nullish(),
  /** In the order in which to try them. */
  copies: z.array(z.object({ target_id: id, format: artifactFormat })),
});
export type ReadableSnapshot = z.infer<typeof readableSnapshot>;
