import { z } from "zod";
import { MAX_RULES_LENGTH, parseRulesFile } from "../../ignore/rules-file.ts";
import { DEFAULT_JOB_PLAN, jobPlan } from "../../plan/schema.ts";
import { parsedBy } from "../../retention/policy.ts";
import { count, id, timestamp } from "./common.ts";
import { keyFile } from "./keys.ts";
import { runStatus } from "./runs.ts";
import { artifactFormat, HOSTED_TARGET_ID } from "./snapshots.ts";
import { verifySchedule } from "./verify.ts";

export const jobStatus = z.enum(["active", "archived", "deleting", "deleted"]);
export type JobStatus = z.infer<typeof jobStatus>;

export const jobHealth = z.enum([
  "ok",
  "never_run",
  "overdue",
  "failing",
  "damaged",
  "suspect",
  "awaiting_approval",
  "inactive",
]);
export type JobHealth = z.infer<typeof jobHealth>;

export const jobSource = z.strictObject({ node_id: id, path: z.string().min(1).max(4096) });
export type JobSource = z.infer<typeof jobSource>;

export const jobSettings = z.strictObject({
  /** The folder that an agent backs up. Null for a job that takes backups only from commands and browsers. */
  source: jobSource.nullable(),
  /** Where new snapshots go. Those already made stay where they are. */
  target_id: id,
  format: artifactFormat,
  ...jobPlan.shape,
  /** Gitignore patterns that every backup of the job applies. */
  excludes: z.array(z.string().max(1000)).max(500),
  /** The text of an `ignores.json`, comments and all. */
  ignores: parsedBy(parseRulesFile, MAX_RULES_LENGTH).nullable(),
  /** Every delete waits this long, and can be cancelled meanwhile. */
  undo_hours: z
    .number()
    .min(0)
    .max(24 * 365),
  run_retention_days: z.int().min(1).max(36_500),
  /** The job counts as overdue after this long without a success; a scheduled job, at most this long after a missed run. Null never does. */
  overdue_after_hours: z
    .number()
    .positive()
    .max(24 * 3650)
    .nullable(),
  /** When to verify all of its snapshots. Each time reads the next `read_percent` of the data. */
  verify: verifySchedule.nullable(),
});
export type JobSettings = z.infer<typeof jobSettings>;

export const DEFAULT_JOB_SETTINGS: JobSettings = {
  source: null,
  target_id: HOSTED_TARGET_ID,
  format: "chunked_v1",
  ...DEFAULT_JOB_PLAN,
  excludes: [],
  ignores: null,
  undo_hours: 0,
  run_retention_days: 180,
  overdue_after_hours: 7 * 24,
  verify: null,
};

export const jobUsage = z.object({
  /** On all of its targets, with what awaits collection. */
  stored_bytes: count,
  /** The sum of the sizes of the snapshots that are held. */
  source_bytes: count,
  snapshot_count: count,
});
export type JobUsage = z.infer<typeof jobUsage>;

export const job = z.object({
  id,
  name: z.string(),
  status: jobStatus,
  health: jobHealth,
  created_at: timestamp,
  ...jobSettings.shape,
  /** Null for a job that is not encrypted. That is settled when it is created. */
  encryption: keyFile.nullable(),
  /** Above `undo_hours` until `undo_lowered_at`, after the window was shortened. */
  effective_undo_hours: z.number(),
  undo_lowered_at: timestamp.nullable(),
  retention_enabled: z.boolean(),
  /** How many expired snapshots an automatic pass has left for a person to approve. */
  awaiting_approval: count,
  last_success_at: timestamp.nullable(),
  last_run_at: timestamp.nullable(),
  last_run_status: runStatus.nullable(),
  next_run_at: timestamp.nullable(),
  next_verify_at: timestamp.nullable(),
  damaged_snapshots: count,
  /** Why the latest replication failed, until one succeeds. */
  replication_error: z.string().nullable(),
  ...jobUsage.shape,
});
export type Job = z.infer<typeof job>;

export const usageSample = z.object({ day_at: timestamp, stored_bytes: count, source_bytes: count });
export type UsageSample = z.infer<typeof usageSample>;

export const targetScan = z.object({
  target_id: id,
  /** Set when the target could not be scanned. Nothing was then marked. */
  error: z.string().nullable(),
  checked: count,
  /** Run ids. */
  missing: z.array(id),
  damaged: z.array(id),
  adopted: z.array(id),
  /** Names on the target that were left alone: unfinished, foreign, or not whole. */
  unknown: z.array(z.string()),
  /** Run ids of copies whose trees the hub cannot read. Each holds all that was found, until its chunks are named. */
  unread: z.array(id),
  /** There is more to adopt: scan this target again, with `next_cursor` as the `cursor`. */
  has_more: z.boolean(),
  next_cursor: z.string().nullable(),
});
export type TargetScan = z.infer<typeof targetScan>;
