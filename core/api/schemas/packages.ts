import { z } from "zod";
import { count, id, sha256Hex, timestamp } from "./common.ts";
import { runSummary, skippedEntry } from "./runs.ts";
import { commitResult } from "./transfer.ts";

const MIB = 1024 * 1024;

// What is posted is held in memory, and a Worker has 128 MB.
export const MAX_POSTED_BYTES = 32 * MIB;
/** What a posted archive, or a posted index that is compressed, may expand to. */
export const MAX_EXPANDED_BYTES = 256 * MIB;
export const MAX_ARCHIVE_ENTRIES = 25_000;
export const MAX_RANGE_PIECES = 4096;
export const MAX_PIECE_RANGE_BYTES = 64 * MIB;

export const historyItem = z.object({
  run_id: id,
  /** Line 2 of its index: when the snapshot ended. */
  time_at: timestamp,
  /** Null for a snapshot that the hub cannot read, or that is too large for one request. */
  index: sha256Hex.nullable(),
  /** Line 1 of its index. */
  predecessor: sha256Hex.nullable(),
  /** The patch from the predecessor, unless that was deleted before this one was named. */
  patch: sha256Hex.nullable(),
});
export type HistoryItem = z.infer<typeof historyItem>;

/** One that is no longer `restorable` serves as a base only through its index. */
export const lastExport = z.object({ last: historyItem.extend({ restorable: z.boolean() }).nullable() });
export type LastExport = z.infer<typeof lastExport>;

export const pieceName = z.object({ kind: z.enum(["meta", "data"]), id: sha256Hex });

const importChange = z.object({
  action: z.enum(["add", "replace", "delete", "skip"]),
  kind: z.enum(["file", "dir", "symlink"]),
  path: z.string(),
  raw_path: z.string(),
});
export type ImportChange = z.infer<typeof importChange>;

const mergeCounts = z.object({
  added: count,
  replaced: count,
  unchanged: count,
  deleted: count,
  skipped: count,
});
export type MergeCounts = z.infer<typeof mergeCounts>;

const newSnapshot = commitResult.extend({ root: sha256Hex, ...runSummary.shape });

/** The new snapshot's fields are absent after a dry run. */
export const importResult = z.object({
  job_id: id,
  dry_run: z.boolean(),
  /** Of the newest package. */
  index: sha256Hex,
  ...mergeCounts.shape,
  /** In a dry run, every change; otherwise, what was skipped. */
  changes: z.array(importChange),
  /** The new id for each old one, at the object levels that give new ones. */
  id_map: z.record(z.string(), z.string()),
  ...newSnapshot.partial().shape,
});
export type ImportResult = z.infer<typeof importResult>;

export const archiveResult = newSnapshot.extend({ job_id: id, skipped: z.array(skippedEntry) });

export const syncList = z.object({
  list_id: sha256Hex,
  /** The name of the snapshot's index. */
  index: sha256Hex,
  run_id: id,
  /** The pieces are numbered from 0, meta objects first. */
  count,
  bytes: count,
});
export type SyncList = z.infer<typeof syncList>;

const position = z.coerce.number().int().min(0);

/** From `start` up to, but without, `end`. */
export const pieceRange = z.object({ start: position.default(0), end: position.optional() });

export const syncPieces = z.object({
  count,
  items: z.array(pieceName.extend({ number: count, size: count })),
});
