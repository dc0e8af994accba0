import { runSummary } from "../../api/schemas/runs.ts";
import type { TargetStore } from "../../stores/store.ts";
import { bytesOf, hashOf } from "../../stores/testing/bodies.ts";
import type { CopyName } from "../handle.ts";

/** A complete folder copy with a token payload. Gives its manifest. */
export async function plantCopy(store: TargetStore, { job_id, run_id, format }: CopyName, folder = run_id) {
  const summary = runSummary.parse({ source_files: 1, source_dirs: 0, source_bytes: 4, transfer_bytes: 4 });
  const identity = { job_name: "photos", name: null, started_at: 1, ended_at: 2, source: null };
  const manifest = { format, version: 1, job_id, run_id, ...identity, summary, root: "0".repeat(64) };
  const encoded = bytesOf(JSON.stringify(manifest));
  await store.put(`${folder}/manifest.json`, encoded);
  await store.put(`${folder}/entries.jsonl.zst`, bytesOf("entries"));
  await store.put(`${folder}/data/deep/file`, bytesOf("data"));
  const mark = { run_id, manifest_sha256: hashOf(encoded), stored_bytes: 321 };
  await store.put(`${folder}/complete.json`, bytesOf(JSON.stringify(mark)));
  return manifest;
}
