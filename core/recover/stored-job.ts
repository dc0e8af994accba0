import { type KeyFile, keyFile } from "../api/schemas/keys.ts";
import { KEY_FILE_KEY } from "../crypto/key-file.ts";
import { damaged } from "../errors.ts";
import type { StoreView } from "../stores/view.ts";
import { parseDocument, readDocument } from "../targets/documents.ts";
import { candidatesIn, readCandidate, type StoredSnapshot, type Unreadable } from "./stored-snapshots.ts";

/**
 * The last snapshot of a job's folder that can be read, which gives the job's id and name. It tries
 * at most `limit`, and tells `onUnreadable` of those that it passes over.
 */
export async function lastSnapshotIn(
  job: StoreView,
  limit = Number.POSITIVE_INFINITY,
  onUnreadable?: (problem: Unreadable) => void,
): Promise<StoredSnapshot | undefined> {
  for (const candidate of (await candidatesIn(job)).slice(0, limit)) {
    const found = await readCandidate(job, candidate);
    if (found && "manifest" in found) return found;
    if (found) onUnreadable?.(found);
  }
  return undefined;
}

/** The key file of the job that `manifest` belongs to. Nothing when the job is not encrypted. */
export async function readKeyFile(
  job: StoreView,
  { seal }: StoredSnapshot["manifest"],
): Promise<KeyFile | undefined> {
  const bytes = await readDocument(job, KEY_FILE_KEY);
  const file = parseDocument(keyFile, bytes);
  if (file || (!bytes && !seal)) return file;
  throw damaged(
    `The job is encrypted, and its ${KEY_FILE_KEY} is ${bytes ? "damaged, or from a newer Holdfast" : "missing"}. Copy it from another of the job's targets.`,
  );
}
