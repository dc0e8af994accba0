import type { RetentionPolicy } from "./policy.ts";

/** Up to this many may expire at once without approval, however small the job is. */
const UNREMARKABLE_COUNT = 5;

export interface DeleteRequest {
  /** Oldest first. `approved` marks those that an earlier pass would have deleted but for the limits. */
  expired: readonly { run_id: string; approved: boolean }[];
  /** The job's snapshots, the expired ones included. */
  total: number;
  deletedInLastDay: number;
  policy: Pick<RetentionPolicy, "max_delete_per_tick" | "max_delete_per_day">;
  /** False for an explicit apply, which is its own approval. */
  automatic: boolean;
}

export interface DeleteSelection {
  /** Oldest first. */
  run_ids: string[];
  /** Does not count the snapshots that wait for approval. */
  skipped_due_to_limits: number;
  needs_approval: boolean;
}

/** The safety valves: which of the expired snapshots one pass may delete. */
export function selectDeletes(request: DeleteRequest): DeleteSelection {
  const { expired, total, deletedInLastDay, policy, automatic } = request;
  const approved = expired.filter((snapshot) => snapshot.approved);
  // Approved snapshots are as good as gone, so they must not make a new mass expiry look small.
  const unapproved = expired.length - approved.length;
  const needs_approval =
    automatic && unapproved > UNREMARKABLE_COUNT && unapproved * 2 > total - approved.length;

  const allowed = needs_approval ? approved : expired;
  const room = Math.max(
    0,
    Math.min(policy.max_delete_per_tick, policy.max_delete_per_day - deletedInLastDay),
  );
  const run_ids = allowed.slice(0, room).map((snapshot) => snapshot.run_id);
  return { run_ids, skipped_due_to_limits: allowed.length - run_ids.length, needs_approval };
}
