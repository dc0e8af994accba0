import type { StoreView } from "../stores/view.ts";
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
