import { notFound } from "../../../core/errors.ts";
import { manifestKey } from "../../../core/format/manifest.ts";
import { closeTask } from "../../../core/tasks/transitions.ts";
import { releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import type { SnapshotRecord, TaskRecord } from "../schema.ts";
import { copyId, getSnapshot, saveCopy } from "../snapshots/snapshots.ts";
import { hastenCleanups } from "./cleanup.ts";
import { saveTask, type TaskWork } from "./tasks.ts";

export function isInUse({ in_use_until }: SnapshotRecord, now: number): boolean {
  return in_use_until !== null && in_use_until > now;
}

export function cancelDelete(context: Context, task: TaskRecord, message: string): void {
  saveTask(context, closeTask(task, "cancelled", context.now()));
  context.records.log(task.id, "info", "cancelled", message);
}

/** A job that was being deleted stays, archived, when a person saves one of its snapshots. */
export function stopDeletingJob({ records }: Context): void {
  if (records.job().status === "deleting") records.updateJob({ status: "archived", deletion: null });
}

export function deleteWork(context: Context): TaskWork {
  const { records, services } = context;
  return {
    // Invariant 5: pins and leases are checked now, and not only when the delete was asked for.
    mayBegin(task) {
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
      records.tasks.save({ ...task, waits_for_reader: true, next_attempt_at: snapshot.in_use_until });
      return false;
    },

    async perform(task, isFirstAttempt) {
      const key = manifestKey(task.run_id);
      // On a later attempt, an earlier one may be why it is gone.
      const wasMissing = isFirstAttempt && !(await services.store.has(key));
      await services.store.delete([key]);
      return () => recordDeleted(context, task, wasMissing);
    },
  };
}

function recordDeleted(context: Context, task: TaskRecord, wasMissing: boolean): void {
  const { records } = context;
  const copy = records.copies.get(copyId(task.run_id, task.target_id));
  if (!copy) throw notFound("The copy");
  saveCopy(context, {
    ...copy,
    status: wasMissing ? "missing" : "deleted",
    deleted_at: context.now(),
    deleted_by: task.requested_by,
    delete_reason: task.reason,
    last_error: null,
  });
  records.addUsage({ stored_bytes: -copy.manifest_bytes });
  releaseHolds(context, `copy/${copy.id}`);
  const outcome = wasMissing ? "The snapshot was already gone." : "Deleted.";
  records.log(task.id, "info", "done", `${outcome} Data that no other snapshot uses is collected.`, {
    was_missing: wasMissing,
  });
  if (records.job().snapshot_count === 0) hastenCleanups(context);
}
