import { and, eq, gt, inArray } from "drizzle-orm";
import { RESUME_WINDOW, RUN_LEASE } from "../../../core/margins.ts";
import type { CopyName } from "../../../core/targets/handle.ts";
import { closeTask, isClosed } from "../../../core/tasks/transitions.ts";
import { isoTime } from "../../../core/time.ts";
import { BlockSet } from "../chunks/block-set.ts";
import { heldBy, releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { isOfKind, type WritingRun } from "../runs/runs.ts";
import { type RunRecord, runs, type TaskRecord, tasks } from "../schema.ts";
import { copyId, isGone } from "../snapshots/snapshots.ts";
import { expectStraggler, mayStraggle } from "../targets/stragglers.ts";
import { openTarget } from "../targets/targets.ts";
import { findTask, queueTask, saveTask, type TaskWork } from "./tasks.ts";

/** Time for a writer that was cancelled from outside to hear of it, in seconds. */
const WRITER_NOTICE = 10;

export function queueCleanup(context: Context, run: WritingRun): void {
  const earlier = findTask(context, "cleanup", run.id);
  if (earlier && !isClosed(earlier)) return;
  const wait = waitBeforeCleanup(context, run);
  const request = {
    kind: "cleanup",
    run_id: run.id,
    target_id: run.target_id,
    force: false,
    requested_by: "Holdfast",
  } as const;
  const task = queueTask(context, { ...request, reason: "The run ended without a snapshot." }, wait);
  const kept =
    wait === RESUME_WINDOW
      ? ` What the run sent is kept until ${isoTime(task.not_before_at)}, so that the next can resume.`
      : "";
  context.records.log(task.id, "info", "queued", `Queued.${kept}`);
}

/** Blocks stay for the next try to use. A folder is of no use to it, and waits only for its writer to stop. */
function waitBeforeCleanup(context: Context, run: WritingRun): number {
  // What it sent would fill the quota for every other job.
  if (run.is_over_quota) return 0;
  if (run.format === "chunked_v1")
    return heldBy(context, `run/${run.id}`).isSubsetOf(new BlockSet()) ? 0 : RESUME_WINDOW;
  if (run.status === "failed") return 0;
  return run.status === "interrupted" && run.driver === "client" ? RUN_LEASE : WRITER_NOTICE;
}

/** False when it is too late: some of the run's folder may be gone. */
export function cancelCleanup(context: Context, run: RunRecord): boolean {
  const task = findTask(context, "cleanup", run.id);
  if (task && task.started_at !== null && run.format !== "chunked_v1") return false;
  if (!task || isClosed(task)) return true;
  saveTask(context, closeTask(task, "cancelled", context.now()));
  context.records.log(
    task.id,
    "info",
    "cancelled",
    "Cancelled, because what the run stored is wanted after all.",
  );
  return true;
}

/** Ends the wait of the cleanups whose runs nobody will resume. */
export function hastenCleanups(context: Context, isPast: (run: RunRecord) => boolean = () => true): void {
  const { records } = context;
  const now = context.now();
  for (const task of records.tasks.where(
    and(gt(tasks.next_attempt_at, now), eq(tasks.kind, "cleanup"), eq(tasks.status, "queued")),
  )) {
    const run = records.runs.get(task.run_id);
    if (run?.format !== "chunked_v1" || !isPast(run)) continue;
    saveTask(context, { ...task, updated_at: now, not_before_at: now, next_attempt_at: now });
    records.log(task.id, "info", "hastened", "There is nothing left to resume, so it runs now.");
  }
}

export function cleanupWork(context: Context): TaskWork {
  const { records } = context;
  /** The folder that the run left, unless a copy or a later run has it now. */
  const leftFolder = (task: TaskRecord): CopyName | undefined => {
    const run = records.runs.get(task.run_id);
    if (!run?.format || run.format === "chunked_v1") return undefined;
    const run_id = run.snapshot_id ?? run.id;
    const copy = records.copies.get(copyId(run_id, task.target_id));
    const rewriting = and(
      inArray(runs.status, ["queued", "running"]),
      isOfKind("replication"),
      eq(runs.snapshot_id, run_id),
      eq(runs.target_id, task.target_id),
    );
    return (copy && !isGone(copy)) || records.runs.where(rewriting).length > 0
      ? undefined
      : { job_id: run.job_id, run_id, format: run.format };
  };
  return {
    touchesTarget: (task) => leftFolder(task) !== undefined,
    // A run that goes on has cancelled this task, and the queue does not finish a cancelled one.
    mayProceed: () => true,

    async check(task) {
      const folder = leftFolder(task);
      // A run that never reported may not have made even the job's folder, which would look unmounted.
      return (
        folder !== undefined &&
        hasWritten(context, task) &&
        (await openTarget(context, task.target_id, folder.format)).checkRemoval(folder, false)
      );
    },

    async remove(task) {
      const folder = leftFolder(task);
      if (folder === undefined || !hasWritten(context, task)) return true;
      const target = await openTarget(context, task.target_id, folder.format);
      if (folder.format === "volume_v1") return target.removeCopy(folder, false);
      const place = { target_id: task.target_id, run_id: folder.run_id, format: folder.format };
      expectStraggler(context, { ...place, kind: "copy" });
      return mayStraggle(context, { ...place, kind: "removal" }, () => target.removeCopy(folder, false));
    },

    recordDone(task) {
      releaseHolds(context, `run/${task.run_id}`);
      records.log(task.id, "info", "done", "What the run left is removed, or released for collection.");
    },
  };
}

/** A writer reports progress before its first write to a folder. */
function hasWritten({ records }: Context, task: TaskRecord): boolean {
  return Boolean(records.runs.get(task.run_id)?.progress);
}
