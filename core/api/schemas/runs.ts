import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

/** An `interrupted` run lost its client. A command or browser that returns can go on with it. */
export const runStatus = z.enum(["queued", "running", "succeeded", "failed", "cancelled", "interrupted"]);
export type RunStatus = z.infer<typeof runStatus>;

export const runKind = z.enum(["backup", "replication", "restore", "verify"]);
export type RunKind = z.infer<typeof runKind>;

export const runSource = z.strictObject({
  client: z.enum(["command", "browser", "agent", "api"]),
  /** For an agent, the id of its node. */
  host: z.string().max(255),
  path: z.string().max(4096),
});
export type RunSource = z.infer<typeof runSource>;

export const runProgress = z.object({
  /** Found so far: these grow until `scan_complete`. */
  total_files: count,
  total_bytes: count,
  scan_complete: z.boolean(),
  done_files: count,
  done_bytes: count,
  transfer_bytes: count,
});
export type RunProgress = z.infer<typeof runProgress>;

/** The reasons that make a snapshot partial are `unreadable` and `changed`. */
const skipReason = z.enum(["unreadable", "changed", "vanished", "special"]);
export type SkipReason = z.infer<typeof skipReason>;

export const skippedEntry = z.object({
  path: z.string().max(8192),
  reason: skipReason,
  message: z.string().max(1000),
});
export type SkippedEntry = z.infer<typeof skippedEntry>;

/** By rule: `patterns`, or a field of `ignores.json`. A folder counts as one entry of no bytes. */
const excludedBy = z
  .record(z.string().max(40), z.object({ entries: count, bytes: count }))
  .refine((rules) => Object.keys(rules).length <= 20, "has too many rules");
export type ExcludedBy = z.infer<typeof excludedBy>;

export const runSummary = z.object({
  source_files: count,
  source_dirs: count,
  source_links: count.default(0),
  source_bytes: count,
  /** Read from the source, as opposed to known unchanged. */
  read_files: count.default(0),
  read_bytes: count.default(0),
  transfer_bytes: count,
  excluded_entries: count.default(0),
  excluded_by: excludedBy.default({}),
  unreadable_entries: count.default(0),
  /** Stored, but they kept changing while they were read. */
  changed_entries: count.default(0),
  vanished_entries: count.default(0),
  /** FIFOs, sockets and devices. */
  special_entries: count.default(0),
  /** What the source may hide without telling, as a browser's folder picker does. */
  caveat: z.string().max(500).nullable().default(null),
});
export type RunSummary = z.infer<typeof runSummary>;

export const runResult = z.record(z.string().max(64), count);
export type RunResult = z.infer<typeof runResult>;

export const run = z.object({
  id,
  job_id: id,
  kind: runKind,
  name: z.string().nullable(),
  status: runStatus,
  /** It is queued, and starts when its node is back. */
  waiting_for_node: z.boolean(),
  node_id: id,
  /** The target that it writes or verifies. */
  target_id: id.nullable(),
  /** The snapshot that it replicates, restores or verifies. */
  snapshot_id: id.nullable(),
  source: runSource.nullable(),
  started_by: z.string(),
  started_at: timestamp,
  ended_at: timestamp.nullable(),
  progress: runProgress.nullable(),
  summary: runSummary.nullable(),
  /** The counts of a run that is no backup. */
  result: runResult.nullable(),
  error: z.string().nullable(),
});
export type Run = z.infer<typeof run>;
