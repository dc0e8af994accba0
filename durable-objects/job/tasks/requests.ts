import type { DeleteResult } from "../../../core/api/schemas/snapshots.ts";
import type { TaskAction } from "../../../core/api/schemas/tasks.ts";
import { HoldfastError, hasCode, notFound } from "../../../core/errors.ts";
import { applyAction, isClosed } from "../../../core/tasks/transitions.ts";
import { effectiveUndoHours } from "../../../core/tasks/undo-window.ts";
import { HOUR, isoTime } from "../../../core/time.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import type { CopyRecord, DeleteRequest, SnapshotRecord, TaskRecord } from "../schema.ts";
import { copiesOf, getSnapshot, isGone } from "../snapshots/snapshots.ts";
import { isInUse, stopDeletingJob } from "./delete.ts";
import { findTask, findTasks, queueTask, saveTask } from "./tasks.ts";

/** Without `targetId`, every copy. */
export type CopyDeleteRequest = DeleteRequest & { targetId?: string };

const ACTION_VERBS: Record<TaskAction, string> = {
  "retry-now": "Retried",
  ignore: "Ignored",
  unignore: "Queued again",
  cancel: "Cancelled",
};

/** A person's request. */
export function requestDelete(context: Context, runId: string, request: CopyDeleteRequest): DeleteResult {
  const { actor, force, reason, targetId } = request;
  const snapshot = getSnapshot(context, runId);
  const named = copiesOf(context, runId).filter(
    (copy) => targetId === undefined || copy.target_id === targetId,
  );
  if (named.length === 0) throw notFound(`A copy of the snapshot on the target ${targetId}`);
  const standing = named.filter((copy) => !isGone(copy));
  if (standing.length === 0)
    return resultOf(runId, "already_gone", findTask(context, "delete", runId, targetId));

  const refusal = refusalOf(snapshot, context.now());
  if (refusal && !force && standing.some((copy) => !openDelete(context, copy))) throw refusal;
  const changes = standing.map((copy) => queueOrRenew(context, copy, request));
  const isChanged = changes.includes(true);
  if (isChanged) {
    const details = {
      force,
      reason,
      target_id: targetId ?? null,
      overrides: (force && refusal?.code) || null,
    };
    context.records.audit(actor, force ? "snapshot.force_delete" : "snapshot.delete", {
      subject: runId,
      details,
    });
  }
  return resultOf(
    runId,
    isChanged ? "queued" : "already_queued",
    findTask(context, "delete", runId, targetId),
  );
}

export function requestDeletes(
  context: Context,
  runIds: string[],
  request: CopyDeleteRequest,
): DeleteResult[] {
  return runIds.map((run_id) => {
    try {
      return requestDelete(context, run_id, request);
    } catch (error) {
      if (!hasCode(error, "not_found", "snapshot_pinned", "snapshot_in_use")) throw error;
      return {
        ...resultOf(run_id, "refused", undefined),
        ok: false,
        error: { code: error.code, message: error.message },
      };
    }
  });
}

export function refusalOf(snapshot: SnapshotRecord, now: number): HoldfastError | undefined {
  const { run_id, pinned_at, pinned_by } = snapshot;
  if (pinned_at !== null) {
    return new HoldfastError(
      "snapshot_pinned",
      `The snapshot ${run_id} was pinned by ${pinned_by}. Unpin it first, or force the delete.`,
    );
  }
  if (!isInUse(snapshot, now)) return undefined;
  return new HoldfastError(
    "snapshot_in_use",
    `The snapshot ${run_id} is being read. Wait until that ends, or force the delete.`,
  );
}

/**
 * Each copy has a task of its own, and one that refuses must not keep the others from the action.
 * Returns the id of a task that took it. Without `targetId`, every copy.
 */
export function actOnDeletes(
  context: Context,
  { runId, targetId }: { runId: string; targetId?: string },
  action: TaskAction,
  actor: Actor,
  reason: string | null,
): string {
  getSnapshot(context, runId);
  let acceptedId: string | undefined;
  let refusal: HoldfastError | undefined;
  for (const task of findTasks(context, "delete", runId, targetId)) {
    try {
      actOnTask(context, task.id, action, actor, reason);
      acceptedId ??= task.id;
    } catch (error) {
      if (!hasCode(error, "conflict")) throw error;
      refusal ??= error;
    }
  }
  if (acceptedId === undefined) throw refusal ?? notFound("A delete of this snapshot");
  return acceptedId;
}

export function actOnTask(
  context: Context,
  taskId: string,
  action: TaskAction,
  actor: Actor,
  reason: string | null,
): void {
  const { records } = context;
  const task = records.tasks.get(taskId);
  if (!task) throw notFound("The task");
  const changed = applyAction(task, action, { by: actor.label, reason }, context.now());
  if (changed === task) return;
  saveTask(context, changed);
  const message = `${ACTION_VERBS[action]} by ${actor.label}${reason ? `: ${reason}` : "."}`;
  records.log(
    task.id,
    "info",
    action === "cancel" ? "cancelled" : action === "ignore" ? "ignored" : action,
    message,
    { by: actor.label, reason },
  );
  records.audit(actor, `${task.kind}.${action.replace("-", "_")}`, {
    subject: task.run_id,
    details: { task_id: task.id, reason },
  });
  if (action === "cancel") stopDeletingJob(context);
}

/** Whether anything changed. */
function queueOrRenew(context: Context, copy: CopyRecord, request: DeleteRequest): boolean {
  const { records } = context;
  const task = openDelete(context, copy);
  if (!task) {
    queueCopyDelete(context, copy, request);
    return true;
  }
  const isForcedNow = request.force && !task.force && task.started_at === null;
  if (isForcedNow) {
    const next_attempt_at = task.next_attempt_at && Math.max(context.now(), task.not_before_at);
    saveTask(context, { ...task, force: true, updated_at: context.now(), next_attempt_at });
    records.log(task.id, "warn", "forced", `Forced by ${request.actor.label}.`, { by: request.actor.label });
  }
  const hadStopped = task.status === "ignored" || task.status === "abandoned";
  if (hadStopped) actOnTask(context, task.id, "retry-now", request.actor, request.reason);
  return isForcedNow || hadStopped;
}

function openDelete(context: Context, copy: CopyRecord): TaskRecord | undefined {
  const task = findTask(context, "delete", copy.run_id, copy.target_id);
  return task && !isClosed(task) ? task : undefined;
}

/** Every delete comes through here, so none escapes the undo window. The task waits for readers and yields to a pin. */
export function queueCopyDelete(
  context: Context,
  { run_id, target_id }: Pick<CopyRecord, "run_id" | "target_id">,
  { actor, force, reason, is_expiry }: DeleteRequest,
): void {
  const { records } = context;
  const wait = Math.ceil(effectiveUndoHours(records.job(), context.now()) * HOUR);
  const task = queueTask(
    context,
    { kind: "delete", run_id, target_id, force, reason, requested_by: actor.label, is_expiry },
    wait,
  );
  const undo = wait > 0 ? ` It can be cancelled until ${isoTime(task.not_before_at)}.` : "";
  const fields = { by: actor.label, force, reason, not_before_at: task.not_before_at };
  records.log(
    task.id,
    force ? "warn" : "info",
    "queued",
    `${force ? "Forced" : "Requested"} by ${actor.label}.${undo}`,
    fields,
  );
}

function resultOf(
  run_id: string,
  outcome: DeleteResult["outcome"],
  task: TaskRecord | undefined,
): DeleteResult {
  return {
    run_id,
    ok: true,
    outcome,
    task_id: task?.id ?? null,
    not_before_at: task?.not_before_at ?? null,
    error: null,
  };
}
