import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

/** Names are bytes. `path` takes text; `raw_path`, as listings give it, reaches every name. */
export const pathQuery = z.object({
  path: z.string().max(8192).optional(),
  raw_path: z.base64url().max(12_288).optional(),
});
export type PathQuery = z.infer<typeof pathQuery>;

export const entry = z.object({
  /** As text: bytes that are not UTF-8 show as U+FFFD. */
  name: z.string(),
  path: z.string(),
  /** The path's bytes in base64url. */
  raw_path: z.string(),
  kind: z.enum(["file", "dir", "symlink"]),
  /** For a folder, everything below it. */
  size: count,
  mode: z.int().nullable(),
  uid: z.int().nullable(),
  gid: z.int().nullable(),
  modified_at: z.int().nullable(),
  link_target: z.string().nullable(),
  /** The file kept changing while it was read. */
  unstable: z.boolean(),
  /** What an API user attached. */
  id: z.string().nullable(),
  meta: z.unknown(),
});
export type ApiEntry = z.infer<typeof entry>;

export const change = z.object({
  change: z.enum(["added", "removed", "modified", "metadata"]),
  path: z.string(),
  raw_path: z.string(),
  before: entry.nullable(),
  after: entry.nullable(),
});
export type ApiChange = z.infer<typeof change>;

const snapshotLabel = z.object({ run_id: id, name: z.string().nullable(), ended_at: timestamp });
export type SnapshotLabel = z.infer<typeof snapshotLabel>;

export const match = z.object({ snapshot: snapshotLabel, entry });
export type ApiMatch = z.infer<typeof match>;

/** Consecutive snapshots in which a path stayed the same, or stayed absent (`entry` is null). */
export const fileVersion = z.object({
  entry: entry.nullable(),
  /** Equal for equal content, so that spans cut by a page's end can be joined. */
  version_id: z.string().nullable(),
  newest: snapshotLabel,
  oldest: snapshotLabel,
  snapshot_count: count,
});
export type FileVersion = z.infer<typeof fileVersion>;
