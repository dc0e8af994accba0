import { eq } from "drizzle-orm";
import { dueRun, nextRunAt } from "../../../core/plan/timetable.ts";
import type { Chore, Context } from "../context.ts";
import { type RunRecord, runs } from "../schema.ts";
import { createRun, openRuns } from "./runs.ts";

/** Call when the schedule, the source or the job's status may have changed. */
export function replan({ records }: Context): void {
  const job = records.job();
  const next_run_at = job.status === "active" && job.source ? nextRunAt(job, job.scheduled_until) : null;
  if (next_run_at !== job.next_run_at) records.updateJob({ next_run_at });
}

/** A new schedule begins now, and owes nothing for the past. */
export function restartSchedule(context: Context): void {
  context.records.updateBookkeeping({ scheduled_until: context.now(), succeeded_until: context.now() });
  replan(context);
}

/** At most one scheduled run waits, so that whatever is missed meanwhile is made up once. */
export function scheduler(context: Context): Chore {
  const { records, transact } = context;
  const isWaiting = (): boolean => openRuns(context, eq(runs.status, "queued")).some(isScheduled);
  return {
    name: "schedule",
    dueAt() {
      const { next_run_at } = records.job();
      return next_run_at === null || isWaiting() ? undefined : next_run_at;
    },
    step: () =>
      transact(() => {
        const { source } = records.job();
        if (source)
          createRun(context, {
            driver: "node",
            options: { kind: "backup", scheduled_for: "start" },
            started_by: "the schedule",
            node_id: source.node_id,
          });
        advanceSchedule(context);
      }),
  };
}

/**
 * Names a scheduled run as it starts. It stands for every tier that was due since the last one that
 * succeeded, so a failure does not cost a month its snapshot.
 */
export function claimDueTiers(context: Context, run: RunRecord): Partial<RunRecord> {
  if (run.options.kind !== "backup" || !isScheduled(run)) return {};
  const job = context.records.job();
  const due = dueRun(job, job.name, job.succeeded_until, context.now());
  advanceSchedule(context);
  return {
    name: due?.name ?? null,
    options: { ...run.options, tiers: due?.tiers ?? [], scheduled_for: context.now() },
  };
}

export function noteScheduledSuccess({ records }: Context, { options }: RunRecord): void {
  if (options.kind !== "backup" || typeof options.scheduled_for !== "number") return;
  records.updateBookkeeping({
    succeeded_until: Math.max(options.scheduled_for, records.job().succeeded_until),
  });
}

function advanceSchedule(context: Context): void {
  context.records.updateBookkeeping({ scheduled_until: context.now() });
  replan(context);
}

function isScheduled({ options }: RunRecord): boolean {
  return options.kind === "backup" && options.scheduled_for !== undefined;
}
