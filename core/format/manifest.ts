import type { RunSource, RunSummary } from "../api/schemas/runs.ts";

/** With the packs' own tables, this is enough to restore a snapshot with no hub. */
export interface Manifest {
  format: "chunked_v1";
  version: 1;
  job_id: string;
  job_name: string;
  run_id: string;
  name: string | null;
  started_at: number;
  ended_at: number;
  source: RunSource | null;
  summary: RunSummary;
  /** The id of the root tree. */
  root: string;
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  return new TextEncoder().encode(`${JSON.stringify(manifest)}\n`);
}

// Keys are relative to the job's folder in a store.

export function manifestKey(runId: string): string {
  return `snapshots/${runId}.json`;
}

export function packKey(hash: string): string {
  return `packs/${hash}`;
}
