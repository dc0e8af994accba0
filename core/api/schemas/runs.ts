import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

/** An `interrupted` run lost its client, and becomes `running` again if that client returns. */
export const runStatus = z.enum(["running", "succeeded", "failed", "cancelled", "interrupted"]);
export type RunStatus = z.infer<typeof runStatus>;

export const runSource = z.strictObject({
  client: z.enum(["command", "browser", "api"]),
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
export const skipReason = z.enum(["unreadable", "changed", "vanished", "special"]);
export type SkipReason = z.infer<typeof skipReason>;

export const skippedEntry = z.object({
  path: z.string().max(8192),
  reason: skipReason,
  message: z.string().max(1000),
});
export type SkippedEntry = z.infer<typeof skippedEntry>;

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

export const run = z.object({
  id,
  job_id: id,
  kind: z.enum(["backup"]),
  name: z.string().nullable(),
  status: runStatus,
  node_id: id,
  source: runSource.nullable(),
  started_by: z.string(),
  started_at: timestamp,
  ended_at: timestamp.nullable(),
  progress: runProgress.nullable(),
  summary: runSummary.nullable(),
  error: z.string().nullable(),
});
export type Run = z.infer<typeof run>;
