import { notFound } from "../../../core/errors.ts";
import { STRAGGLER_WAIT } from "../../../core/margins.ts";
import type { CopyName, TargetHandle } from "../../../core/targets/handle.ts";
import { closeTask, putOff } from "../../../core/tasks/transitions.ts";
import { releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import type { CopyRecord, SnapshotRecord, TaskRecord } from "../schema.ts";
import { copyId, getSnapshot, saveCopy } from "../snapshots/snapshots.ts";
import type { Sidecars } from "../targets/sidecars.ts";
import { expectStraggler } from "../targets/stragglers.ts";
import { hastenCleanups } from "./cleanup.ts";
import { saveTask, type TaskWork } from "./tasks.ts";

export function isInUse({ in_use_until }: SnapshotRecord, now: number): boolean {
  return in_use_until !== null && in_use_until > now;
}

export function cancelDelete(context: Context, task: TaskRecord, message: string): void {
  saveTask(context, closeTask(task, "cancelled", context.now()));
  context.records.log(task.id, "info", "cancelled", message);
}

/** For a delete that has not begun. Whether it was cancelled. */
export function cancelIfReprieved(context: Context, task: TaskRecord): boolean {
  const { reprieve } = context.records.job();
  if (!reprieve || task.id <= reprieve.after_task) return false;
  if (task.created_at < reprieve.from || task.created_at > reprieve.until) return false;
  cancelDelete(context, task, `Cancelled, because ${reprieve.by} kept the job.`);
  return true;
}

/** A job that was being deleted stays, archived, when a person saves one of its snapshots. */
export function stopDeletingJob({ records }: Context): void {
  if (records.job().status === "deleting") records.updateJob({ status: "archived", deletion: null });
}

export function deleteWork(context: Context, sidecars: Sidecars): TaskWork {
  const { records, services } = context;
  /** By the copy's own frozen description, so that no later edit can redirect it. */
  const open = async (task: TaskRecord): Promise<[TargetHandle, CopyName]> => {
    const { job_id, run_id, artifact_format, target } = copyOf(context, task);
    return [
      await services.target(task.target_id, target.address),
      { job_id, run_id, format: artifact_format },
    ];
  };
  return {
    touchesTarget: () => true,

    // Invariant 5: pins and leases are checked now, and not only when the delete was asked for.
    mayProceed(task) {
      if (task.started_at === null && cancelIfReprieved(context, task)) return false;
      if (task.force || task.started_at !== null) return true;
      const snapshot = getSnapshot(context, task.run_id);
      if (snapshot.pinned_at !== null) {
        cancelDelete(context, task, "Cancelled, because the snapshot is pinned.");
        stopDeletingJob(context);
        return false;
      }
      if (!isInUse(snapshot, context.now())) return true;
      if (!task.waits_for_reader)
        records.log(task.id, "info", "waiting", "Waiting, because the snapshot is being read.");
      saveTask(context, {
        ...putOff(task, snapshot.in_use_until ?? 0, context.now()),
        waits_for_reader: true,
      });
      return false;
    },

    async check(task) {
      // An unpin that has not reached the target yet would otherwise block this as a lock.
      if (!task.force && task.started_at === null) await sidecars.update(copyOf(context, task).id);
      const [target, copy] = await open(task);
      return target.checkRemoval(copy, task.force);
    },

    async remove(task) {
      const [target, copy] = await open(task);
      return target.removeCopy(copy, task.force);
    },

    recordDone(task, wasMissing) {
      const copy = copyOf(context, task);
      const deletion = {
        deleted_at: context.now(),
        deleted_by: task.requested_by,
        delete_reason: task.reason,
      };
      saveCopy(context, {
        ...copy,
        ...deletion,
        status: wasMissing ? "missing" : "deleted",
        last_error: null,
      });
      records.addUsage({ stored_bytes: -copy.own_bytes, target_id: copy.target_id });
      releaseHolds(context, `copy/${copy.id}`);
      const { target_id, run_id, artifact_format: format } = copy;
      // Its writer may have sent a file twice, which the hub cannot know.
      if (
        (format === "archive_v1" || format === "raw_tree_v1") &&
        context.now() < copy.created_at + STRAGGLER_WAIT
      )
        expectStraggler(context, { target_id, run_id, format, kind: "copy" });
      const outcome = wasMissing ? "The copy was already gone." : "Deleted.";
      const rest =
        copy.artifact_format === "chunked_v1" ? " Data that no other snapshot uses is collected." : "";
      records.log(task.id, "info", "done", outcome + rest, { was_missing: wasMissing });
      if (records.job().snapshot_count === 0) hastenCleanups(context);
    },
  };
}

function copyOf({ records }: Context, task: TaskRecord): CopyRecord {
  const copy = records.copies.get(copyId(task.run_id, task.target_id));
  if (!copy) throw notFound("The copy");
  return copy;
}
