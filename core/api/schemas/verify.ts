import { z } from "zod";
import { schedule } from "../../plan/schema.ts";
import { MAX_CHUNKS_PER_REQUEST, MAX_REPORTED_SKIPS } from "../constants.ts";
import { count, id, sha256Hex } from "./common.ts";

export const readPercent = z
  .int()
  .min(0)
  .max(100)
  .describe("How much of the data to read. With 0, only the structure is checked.");

export const DEFAULT_READ_PERCENT = 10;

export const verifySchedule = z.strictObject({
  schedule,
  read_percent: readPercent.default(DEFAULT_READ_PERCENT),
});
export type VerifySchedule = z.infer<typeof verifySchedule>;

/** `percent` hundredths of the data, beginning with the one numbered `from` and wrapping around. */
const share = z.strictObject({ from: z.int().min(0).max(99), percent: readPercent });
export type Share = z.infer<typeof share>;

export const packCheckRequest = z.strictObject({
  target_id: id,
  /** Checks only the packs that this snapshot uses. */
  run_id: id.optional(),
  share,
  /** Chunks that the caller could not read. The hub looks at their packs first, and closely. */
  suspects: z.array(sha256Hex).max(MAX_CHUNKS_PER_REQUEST).default([]),
  cursor: count.default(0),
});
export type PackCheckRequest = z.infer<typeof packCheckRequest>;

const damagedPack = z.object({ pack: sha256Hex, message: z.string() });
export type DamagedPack = z.infer<typeof damagedPack>;

export const packCheck = z.object({
  packs: count,
  read_bytes: count,
  /** Damage that the hub did not know of. */
  damaged: z.array(damagedPack),
  /** The store failed on these, which proves nothing. */
  unreadable: z.array(damagedPack),
  /** Whether the target has blocks that are known or feared to be bad. */
  has_flaws: z.boolean(),
  /** Marks what the hub knew at this point. A report gives it back. */
  as_of: count,
  next_cursor: count.nullable(),
});
export type PackCheck = z.infer<typeof packCheck>;

export const verifyReport = z.strictObject({
  target_id: id,
  read_percent: readPercent,
  /** From a check of the packs that came before the trees were read. */
  as_of: count.default(0),
  problem_count: count,
  /** The first of them. An encrypted job's client sends none, since names are secret. */
  problems: z
    .array(z.strictObject({ path: z.string().max(2000), message: z.string().max(500) }))
    .max(MAX_REPORTED_SKIPS)
    .default([]),
});
export type VerifyReport = z.infer<typeof verifyReport>;
