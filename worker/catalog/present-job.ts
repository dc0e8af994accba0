import type { Job, JobHealth } from "../../core/api/schemas/jobs.ts";
import { longestGap } from "../../core/plan/timetable.ts";
import { effectiveUndoHours } from "../../core/tasks/undo-window.ts";
import { type Clock, HOUR, unixSeconds } from "../../core/time.ts";
import type { JobRow } from "./schema/jobs.ts";

export function presentJob(row: JobRow, clock: Clock): Job {
  const {
    organization_id: _organization,
    revision: _revision,
    earlier_undo_hours: _earlier,
    targets: _targets,
    last_outcome: _outcome,
    hosted_bytes: _hosted,
    retention,
    ...fields
  } = row;
  const now = unixSeconds(clock);
  const effective_undo_hours = effectiveUndoHours(row, now);
  return {
    ...fields,
    health: healthOf(row, now),
    retention_enabled: retention.enabled,
    effective_undo_hours,
    undo_lowered_at: effective_undo_hours > row.undo_hours ? row.undo_lowered_at : null,
  };
}

function healthOf(job: JobRow, now: number): JobHealth {
  if (job.status !== "active") return "inactive";
  if (job.damaged_snapshots > 0) return "damaged";
  if (job.last_outcome === "failed" || job.replication_error !== null) return "failing";
  if (job.last_outcome === "suspect") return "suspect";
  if (isOverdue(job, now)) return "overdue";
  if (job.last_success_at === null) return "never_run";
  return job.awaiting_approval > 0 ? "awaiting_approval" : "ok";
}

/** A scheduled job is overdue once it has missed a run, with an hour or a whole gap to finish in. */
function isOverdue(job: JobRow, now: number): boolean {
  if (job.overdue_after_hours === null) return false;
  const gap = job.source && longestGap(job, now);
  if (gap)
    return (
      now - (job.last_success_at ?? job.created_at) >
      gap + Math.max(HOUR, Math.min(gap, job.overdue_after_hours * HOUR))
    );
  return job.last_success_at !== null && now - job.last_success_at > job.overdue_after_hours * HOUR;
}
