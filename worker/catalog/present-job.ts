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
  if (now >= (overdueAt(job, now) ?? Number.POSITIVE_INFINITY)) return "overdue";
  if (job.last_success_at === null) return "never_run";
  return job.awaiting_approval > 0 ? "awaiting_approval" : "ok";
}

/** A scheduled job is overdue once it has missed a run, with an hour or a whole gap to finish in. */
export function overdueAt(job: Omit<JobRow, "revision">, now: number): number | null {
  if (job.overdue_after_hours === null) return null;
  const allowed = job.overdue_after_hours * HOUR;
  const gap = job.source && longestGap(job, now);
  const since = gap ? (job.last_success_at ?? job.created_at) : job.last_success_at;
  const wait = gap ? gap + Math.max(HOUR, Math.min(gap, allowed)) : allowed;
  return since === null ? null : Math.floor(since + wait) + 1;
}
