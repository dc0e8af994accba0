// A copy in `archive_v1` or `raw_tree_v1` is one folder, `<job_id>/<run_id>/`, that needs nothing else.
import type { Manifest } from "../format/manifest.ts";

export type FolderFormat = "archive_v1" | "raw_tree_v1";

/**
 * Written first, with only `FolderClaim`'s fields, so that even a stump shows whose it is. Written
 * again in full before `COMPLETE_NAME`, and removed last.
 */
export const MANIFEST_NAME = "manifest.json";
export const ENTRIES_NAME = "entries.jsonl.zst";
/** Written last and removed first. */
export const COMPLETE_NAME = "complete.json";

export interface FolderClaim {
  format: FolderFormat;
  version: 1;
  job_id: string;
  run_id: string;
}

export interface FolderManifest extends FolderClaim, Omit<Manifest, "format"> {}

export interface CompleteMark {
  run_id: string;
  manifest_sha256: string;
  /** Of everything in the folder but this file. */
  stored_bytes: number;
  /** The manifest's text, since its first write may be delayed and land on its second. */
  spare_manifest?: string;
}
