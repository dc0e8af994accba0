import { and, eq, gt } from "drizzle-orm";
import { RESUME_WINDOW } from "../../../core/margins.ts";
import { closeTask, isClosed } from "../../../core/tasks/transitions.ts";
import { BlockSet } from "../chunks/block-set.ts";
import { heldBy, releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { type RunRecord, tasks } from "../schema.ts";
import { findTask, isoTime, queueTask, saveTask, type TaskWork } from "./tasks.ts";

/** What the run holds stays for a while, so that the next backup need not send it again. */
export function queueCleanup(context: Context, run: RunRecord): void {
  const { records } = context;
  const earlier = findTask(context, "cleanup", run.id);
  if (earlier && !isClosed(earlier)) return;
  const holdsNothing = heldBy(context, `run/${run.id}`).isSubsetOf(new BlockSet());
  const request = {
    kind: "cleanup",
    run_id: run.id,
    target_id: records.job().target_id,
    force: false,
    requested_by: "Holdfast",
  } as const;
  const task = queueTask(
    context,
    { ...request, reason: "The run ended without a snapshot." },
    holdsNothing ? 0 : RESUME_WINDOW,
  );
  const message = holdsNothing
    ? "Queued."
    : `Queued. What the run sent is kept until ${isoTime(task.not_before_at)}, so that a backup can resume.`;
  records.log(task.id, "info", "queued", message);
}

export function cancelCleanup(context: Context, runId: string): void {
  const task = findTask(context, "cleanup", runId);
  if (!task || isClosed(task)) return;
  saveTask(context, closeTask(task, "cancelled", context.now()));
  context.records.log(task.id, "info", "cancelled", "Cancelled, because the run goes on.");
}

/** Ends the wait of the cleanups whose runs nobody will resume. */
export function hastenCleanups(context: Context, isPast: (run: RunRecord) => boolean = () => true): void {
  const { records } = context;
  const now = context.now();
  for (const task of records.tasks.where(
    and(gt(tasks.next_attempt_at, now), eq(tasks.kind, "cleanup"), eq(tasks.status, "queued")),
  )) {
    const run = records.runs.get(task.run_id);
    if (!run || !isPast(run)) continue;
    saveTask(context, { ...task, updated_at: now, not_before_at: now, next_attempt_at: now });
    records.log(task.id, "info", "hastened", "There is nothing left to resume, so it runs now.");
  }
}

export function cleanupWork(context: Context): TaskWork {
  return {
    // A run that goes on has cancelled this task, and the queue does not finish a cancelled one.
    mayBegin: () => true,
    perform: async (task) => () => {
      releaseHolds(context, `run/${task.run_id}`);
      context.records.log(
        task.id,
        "info",
        "done",
        "Released what the run had sent. Whatever no snapshot uses is collected.",
      );
    },
  };
}
