import { and, eq } from "drizzle-orm";
import type { CopyStatus } from "../../../core/api/schemas/snapshots.ts";
import type { TaskKind } from "../../../core/api/schemas/tasks.ts";
import { queuedTask } from "../../../core/tasks/transitions.ts";
import type { Context } from "../context.ts";
import { type TaskRecord, tasks } from "../schema.ts";
import { copyId, saveCopy } from "../snapshots/snapshots.ts";

/** What one kind of task does. The queue owns the states, the attempts and the backoff. */
export interface TaskWork {
  /** If so, the task waits while the node that has its target is offline. */
  touchesTarget(task: TaskRecord): boolean;
  /**
   * Runs in the transaction that begins an attempt, and in the one that begins the removal. False
   * when it has instead cancelled the task or put it off.
   */
  mayProceed(task: TaskRecord): boolean;
  /** Removes nothing, so a task that fails here can still be cancelled. Whether anything is there. */
  check(task: TaskRecord): Promise<boolean>;
  /** Safe to repeat. False when there is more to do. */
  remove(task: TaskRecord): Promise<boolean>;
  recordDone(task: TaskRecord, wasMissing: boolean): void;
}

type TaskKey = Pick<TaskRecord, "kind" | "run_id" | "target_id">;

/** There is at most one for each key, so a repeated request cannot make a second. */
export function findTask(
  context: Context,
  kind: TaskKind,
  runId: string,
  targetId?: string,
): TaskRecord | undefined {
  return findTasks(context, kind, runId, targetId)[0];
}

export function findTasks(
  { records }: Context,
  kind: TaskKind,
  runId: string,
  targetId?: string,
): TaskRecord[] {
  return records.tasks.where(
    and(eq(tasks.run_id, runId), eq(tasks.kind, kind), targetId ? eq(tasks.target_id, targetId) : undefined),
  );
}

/** A closed task for the same key begins again, and keeps its log. */
export function queueTask(
  context: Context,
  request: TaskKey & Pick<TaskRecord, "force" | "reason" | "requested_by"> & { is_expiry?: boolean },
  wait: number,
): TaskRecord {
  const { records } = context;
  const id = findTask(context, request.kind, request.run_id, request.target_id)?.id ?? records.newId();
  const now = context.now();
  return saveTask(context, {
    id,
    ...records.owner,
    ...queuedTask(request.kind, now, now + wait),
    ...request,
    waits_for_reader: false,
    is_expiry: request.is_expiry ?? false,
  });
}

/** A copy's status follows its delete task, until that is done. */
export function saveTask(context: Context, task: TaskRecord): TaskRecord {
  context.records.tasks.save(task);
  const copy =
    task.kind === "delete" && task.status !== "done"
      ? context.records.copies.get(copyId(task.run_id, task.target_id))
      : undefined;
  if (copy)
    saveCopy(context, {
      ...copy,
      status: task.status === "cancelled" && copy.damage ? "error" : copyStatusOf(task),
      last_error: task.last_error ?? copy.damage,
      last_attempt_at: task.last_attempt_at,
    });
  return task;
}

function copyStatusOf({ status, started_at }: TaskRecord): CopyStatus {
  if (status === "cancelled") return "present";
  const needsPerson =
    status === "blocked" || status === "abandoned" || (status === "ignored" && started_at !== null);
  return needsPerson ? "error" : "deleting";
}
