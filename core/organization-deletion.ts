import type { OrganizationDeletion } from "./api/schemas/limits.ts";
import { formatBytes, formatCount } from "./units.ts";

export function describeRemainder({ jobs, snapshots, stored_bytes }: OrganizationDeletion): string {
  return `Left: ${formatCount(jobs, "job")} with ${formatCount(snapshots, "snapshot")} in ${formatBytes(stored_bytes)}.`;
}

/** A sentence for each thing that holds a deletion up, other than an undo window. */
export function describeObstacles({ waiting_for_node, stuck, kept_jobs }: OrganizationDeletion): string[] {
  const kept = kept_jobs.map(({ name }) => JSON.stringify(name)).join(", ");
  return [
    waiting_for_node > 0 &&
      `${formatCount(waiting_for_node, "task waits", "tasks wait")} for a node that is offline.`,
    stuck > 0 && `${formatCount(stuck, "task is", "tasks are")} failing, blocked or ignored.`,
    kept !== "" &&
      `Not being deleted, because a snapshot is being read, is pinned or was kept by someone, or the job needs a rebuild: ${kept}.`,
  ].filter((sentence) => sentence !== false);
}
