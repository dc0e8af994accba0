import type { RunSource, RunSummary } from "../api/schemas/runs.ts";
import { utf8 } from "../bytes.ts";

/** What the hub says of a snapshot, in every format's manifest. */
export interface SnapshotIdentity {
  job_id: string;
  job_name: string;
  run_id: string;
  name: string | null;
  started_at: number;
  source: RunSource | null;
  tiers?: string[];
  expires_at?: number | null;
}

/** With the packs' own tables, this is enough to restore a snapshot with no hub. */
export interface Manifest extends SnapshotIdentity {
  format: "chunked_v1";
  version: 1;
  ended_at: number;
  summary: RunSummary;
  /** The id of the root tree. */
  root: string;
  /** In an encrypted job. */
  seal?: string;
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  return utf8(`${JSON.stringify(manifest)}\n`);
}

// Keys are relative to the job's folder in a store.

export function manifestKey(runId: string): string {
  return `snapshots/${runId}.json`;
}

export function packKey(hash: string): string {
  return `packs/${hash}`;
}
