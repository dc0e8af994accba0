// The rows that a job's object owns. It keeps them in its own database and mirrors them to the
// catalog, so both databases build their tables from these columns.

import { integer, real, text } from "drizzle-orm/sqlite-core";
import type { JobSource, JobStatus } from "../../../core/api/schemas/jobs.ts";
import type { KeyFile } from "../../../core/api/schemas/keys.ts";
import type {
  Run,
  RunProgress,
  RunResult,
  RunSource,
  RunStatus,
  RunSummary,
} from "../../../core/api/schemas/runs.ts";
import type {
  ArtifactFormat,
  CopyRole,
  CopyStatus,
  SnapshotQuality,
} from "../../../core/api/schemas/snapshots.ts";
import type { TargetDescription } from "../../../core/api/schemas/targets.ts";
import type { TaskErrorKind, TaskKind, TaskStatus } from "../../../core/api/schemas/tasks.ts";
import type { VerifySchedule } from "../../../core/api/schemas/verify.ts";
import type { JobPlan } from "../../../core/plan/schema.ts";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";

/** What a job's object knows of a target. `node_id` is null for the hub's. */
export interface JobTarget {
  node_id: string | null;
  description: TargetDescription;
}

const owned = () => ({ organization_id: text().notNull(), job_id: text().notNull() });

export const jobStateColumns = () => ({
  id: text().primaryKey(),
  organization_id: text().notNull(),
  status: text().$type<JobStatus>().notNull(),
  format: text().$type<ArtifactFormat>().notNull(),
  encryption: text({ mode: "json" }).$type<KeyFile>(),
  target_id: text().notNull(),
  /** By id: every target that the job has ever used. */
  targets: text({ mode: "json" }).$type<Record<string, JobTarget>>().notNull(),
  source: text({ mode: "json" }).$type<JobSource>(),
  time_zone: text().notNull(),
  snapmgmt: text({ mode: "json" }).$type<JobPlan["snapmgmt"]>().notNull(),
  replicas: text({ mode: "json" }).$type<JobPlan["replicas"]>().notNull(),
  filesystems: text({ mode: "json" }).$type<JobPlan["filesystems"]>().notNull(),
  replica_defaults: text({ mode: "json" }).$type<JobPlan["replica_defaults"]>().notNull(),
  excludes: text({ mode: "json" }).$type<string[]>().notNull(),
  ignores: text(),
  retention: text({ mode: "json" }).$type<RetentionPolicy>().notNull(),
  undo_hours: real().notNull(),
  /** The longer window that still holds until `undo_lowered_at`. */
  earlier_undo_hours: real().notNull().default(0),
  undo_lowered_at: integer(),
  run_retention_days: integer().notNull(),
  overdue_after_hours: real(),
  verify: text({ mode: "json" }).$type<VerifySchedule>(),
  next_verify_at: integer(),
  damaged_snapshots: integer().notNull().default(0),
  awaiting_approval: integer().notNull().default(0),
  last_success_at: integer(),
  last_run_at: integer(),
  last_run_status: text().$type<RunStatus>(),
  /** Of the newest backup that has ended, other than by a cancel. */
  last_outcome: text().$type<"good" | "suspect" | "failed">(),
  next_run_at: integer(),
  replication_error: text(),
  stored_bytes: integer().notNull().default(0),
  /** What counts towards the organization's quota. */
  hosted_bytes: integer().notNull().default(0),
  source_bytes: integer().notNull().default(0),
  snapshot_count: integer().notNull().default(0),
});

export const runColumns = () => ({
  id: text().primaryKey(),
  ...owned(),
  kind: text().$type<Run["kind"]>().notNull(),
  name: text(),
  status: text().$type<RunStatus>().notNull(),
  waiting_for_node: integer({ mode: "boolean" }).notNull(),
  node_id: text().notNull(),
  target_id: text(),
  snapshot_id: text(),
  source: text({ mode: "json" }).$type<RunSource>(),
  started_by: text().notNull(),
  started_at: integer().notNull(),
  ended_at: integer(),
  progress: text({ mode: "json" }).$type<RunProgress>(),
  summary: text({ mode: "json" }).$type<RunSummary>(),
  result: text({ mode: "json" }).$type<RunResult>(),
  error: text(),
});

export const snapshotColumns = () => ({
  run_id: text().primaryKey(),
  ...owned(),
  name: text(),
  /** The best status among its copies. */
  status: text().$type<CopyStatus>().notNull(),
  restorable: integer({ mode: "boolean" }).notNull(),
  in_use_until: integer(),
  started_at: integer().notNull(),
  ended_at: integer().notNull(),
  tiers: text({ mode: "json" }).$type<string[]>().notNull(),
  expires_at: integer(),
  pinned_at: integer(),
  pinned_by: text(),
  quality: text().$type<SnapshotQuality>().notNull(),
  quality_reason: text(),
  accepted_at: integer(),
  accepted_by: text(),
  source: text({ mode: "json" }).$type<RunSource>(),
  caveat: text(),
  source_files: integer().notNull(),
  source_dirs: integer().notNull(),
  source_bytes: integer().notNull(),
  transfer_bytes: integer().notNull(),
  root: text(),
  /** The latest among its copies, and the earliest. */
  verified_at: integer(),
  damaged_at: integer(),
  seal: text(),
});

export const copyColumns = () => ({
  /** `<run_id>/<target_id>`. */
  id: text().primaryKey(),
  ...owned(),
  run_id: text().notNull(),
  target_id: text().notNull(),
  target: text({ mode: "json" }).$type<TargetDescription>().notNull(),
  node_id: text().notNull(),
  artifact_format: text().$type<ArtifactFormat>().notNull(),
  status: text().$type<CopyStatus>().notNull(),
  created_at: integer().notNull(),
  /** Its snapshot's `ended_at`, so that a list can go by an index of copies. */
  snapshot_at: integer().notNull(),
  role: text().$type<CopyRole>().notNull(),
  destroy_at: integer(),
  sidecar_error: text(),
  verified_at: integer(),
  verified_percent: integer(),
  damaged_at: integer(),
  damage_reason: text(),
  damaged_entries: integer(),
  damaged_paths: text({ mode: "json" }).$type<string[]>().notNull(),
  deleted_at: integer(),
  deleted_by: text(),
  delete_reason: text(),
  last_error: text(),
  last_attempt_at: integer(),
});

export const taskColumns = () => ({
  id: text().primaryKey(),
  ...owned(),
  kind: text().$type<TaskKind>().notNull(),
  run_id: text().notNull(),
  target_id: text().notNull(),
  status: text().$type<TaskStatus>().notNull(),
  waiting_for_node: integer({ mode: "boolean" }).notNull(),
  force: integer({ mode: "boolean" }).notNull(),
  reason: text(),
  requested_by: text().notNull(),
  created_at: integer().notNull(),
  updated_at: integer().notNull(),
  not_before_at: integer().notNull(),
  started_at: integer(),
  /** When the present series of attempts began, which decides when to give up. */
  trying_since: integer(),
  attempts: integer().notNull(),
  last_attempt_at: integer(),
  /** For a running task, when its lease ends. */
  next_attempt_at: integer(),
  last_error_kind: text().$type<TaskErrorKind>(),
  last_error: text(),
  ignored_at: integer(),
  ignored_by: text(),
  ignore_reason: text(),
});
