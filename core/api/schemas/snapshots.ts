import { z } from "zod";
import { count, id, sha256Hex, timestamp } from "./common.ts";
import { logEvent } from "./events.ts";
import { seal } from "./keys.ts";
import { runSource } from "./runs.ts";
import { targetDescription, targetType } from "./targets.ts";
import { task } from "./tasks.ts";

export { LATEST } from "../constants.ts";

export const HUB_NODE_ID = "hub";
export const HOSTED_TARGET_ID = "hosted";

export const artifactFormat = z.enum(["chunked_v1", "archive_v1", "raw_tree_v1", "volume_v1"]);
export type ArtifactFormat = z.infer<typeof artifactFormat>;

export const copyStatus = z.enum(["present", "deleting", "deleted", "missing", "error"]);
export type CopyStatus = z.infer<typeof copyStatus>;

const copyRole = z.enum(["primary", "replica"]);
export type CopyRole = z.infer<typeof copyRole>;

const copy = z.object({
  target_id: id,
  target_type: targetType,
  target: targetDescription,
  node_id: id,
  artifact_format: artifactFormat,
  role: copyRole,
  status: copyStatus,
  created_at: timestamp,
  /** When it is expected to expire, where that can be told. */
  destroy_at: timestamp.nullable(),
  /** Why the pin could not be mirrored to the target. It is tried again. */
  sidecar_error: z.string().nullable(),
  verified_at: timestamp.nullable(),
  /** How much of the data that verification read. */
  verified_percent: count.nullable(),
  /** Since when it is known to be damaged. It is cleared when the copy heals. */
  damaged_at: timestamp.nullable(),
  damage_reason: z.string().nullable(),
  /** How many files and folders cannot be read, once a verification has counted them, and the first few. */
  damaged_entries: count.nullable(),
  damaged_paths: z.array(z.string()),
  deleted_at: timestamp.nullable(),
  deleted_by: z.string().nullable(),
  delete_reason: z.string().nullable(),
  last_error: z.string().nullable(),
  last_attempt_at: timestamp.nullable(),
});
export type Copy = z.infer<typeof copy>;

export const snapshotQuality = z.enum(["good", "partial", "suspect"]);
export type SnapshotQuality = z.infer<typeof snapshotQuality>;

export const snapshot = z.object({
  run_id: id,
  job_id: id,
  name: z.string().nullable(),
  status: copyStatus,
  /** Also true while a delete waits out its undo window. */
  restorable: z.boolean(),
  /** Something is reading it. */
  in_use: z.boolean(),
  started_at: timestamp,
  ended_at: timestamp,
  tiers: z.array(z.string()),
  expires_at: timestamp.nullable(),
  pinned_at: timestamp.nullable(),
  pinned_by: z.string().nullable(),
  quality: snapshotQuality,
  quality_reason: z.string().nullable(),
  /** An accepted snapshot counts as good. */
  accepted_at: timestamp.nullable(),
  accepted_by: z.string().nullable(),
  source: runSource.nullable(),
  /** What the source may have hidden from the backup. */
  caveat: z.string().nullable(),
  source_files: count,
  source_dirs: count,
  source_bytes: count,
  transfer_bytes: count,
  root: sha256Hex.nullable(),
  /** When any copy was last verified. */
  verified_at: timestamp.nullable(),
  /** Set while any copy is damaged. */
  damaged_at: timestamp.nullable(),
  /** In an encrypted job: authenticates the root. */
  seal: seal.nullable(),
  node_id: id,
  target_type: targetType,
  artifact_format: artifactFormat,
  copies: z.array(copy),
  delete_task: task.nullable(),
});
export type Snapshot = z.infer<typeof snapshot>;

/** `events` are the latest of the delete task's log. */
export const snapshotDetail = snapshot.extend({ events: z.array(logEvent) });
export type SnapshotDetail = z.infer<typeof snapshotDetail>;

export const deleteResult = z.object({
  run_id: z.string(),
  ok: z.boolean(),
  outcome: z.enum(["queued", "already_queued", "already_gone", "refused"]),
  task_id: id.nullable(),
  /** When the delete will run at the earliest. */
  not_before_at: timestamp.nullable(),
  error: z.object({ code: z.string(), message: z.string() }).nullable(),
});
export type DeleteResult = z.infer<typeof deleteResult>;
