import { z } from "zod";
import { count, id, timestamp } from "./common.ts";
import { runStatus } from "./runs.ts";
import { artifactFormat } from "./snapshots.ts";

export const jobStatus = z.enum(["active", "archived", "deleting", "deleted"]);
export type JobStatus = z.infer<typeof jobStatus>;

export const jobHealth = z.enum(["ok", "never_run", "overdue", "failing", "awaiting_approval", "inactive"]);
export type JobHealth = z.infer<typeof jobHealth>;

export const jobSettings = z.strictObject({
  /** Gitignore patterns that every backup of the job applies. */
  excludes: z.array(z.string().max(1000)).max(500),
  /** Every delete waits this long, and can be cancelled meanwhile. */
  undo_hours: z
    .number()
    .min(0)
    .max(24 * 365),
  run_retention_days: z.int().min(1).max(36_500),
  /** The job counts as overdue after this long without a success. Null never does. */
  overdue_after_hours: z
    .number()
    .positive()
    .max(24 * 3650)
    .nullable(),
});
export type JobSettings = z.infer<typeof jobSettings>;

export const DEFAULT_JOB_SETTINGS: JobSettings = {
  excludes: [],
  undo_hours: 0,
  run_retention_days: 180,
  overdue_after_hours: 7 * 24,
};

export const jobUsage = z.object({
  /** Packs and manifests in the store, those awaiting collection included. */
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
  format: artifactFormat,
  target_id: id,
  created_at: timestamp,
  ...jobSettings.shape,
  /** Above `undo_hours` until `undo_lowered_at`, after the window was shortened. */
  effective_undo_hours: z.number(),
  undo_lowered_at: timestamp.nullable(),
  retention_enabled: z.boolean(),
  /** How many expired snapshots an automatic pass has left for a person to approve. */
  awaiting_approval: count,
  last_success_at: timestamp.nullable(),
  last_run_at: timestamp.nullable(),
  last_run_status: runStatus.nullable(),
  ...jobUsage.shape,
});
export type Job = z.infer<typeof job>;

export const usageSample = z.object({ day_at: timestamp, stored_bytes: count, source_bytes: count });
export type UsageSample = z.infer<typeof usageSample>;
