import type { Task, TaskAction, TaskErrorKind } from "../api/schemas/tasks.ts";
import { HoldfastError } from "../errors.ts";
import { BLOCKED_DELAY, MAX_TASK_AGE, MAX_TASK_ATTEMPTS, RETRY_DELAY, TASK_LEASE } from "../margins.ts";

/** What the transitions read and write. A task is due exactly when `next_attempt_at` has passed. */
export type TaskState = Omit<
  Task,
  "id" | "job_id" | "run_id" | "target_id" | "force" | "reason" | "requested_by" | "actions"
> & {
  trying_since: number | null;
};

const NOT_IGNORED = { ignored_at: null, ignored_by: null, ignore_reason: null };

export function queuedTask(kind: Task["kind"], now: number, notBefore: number): TaskState {
  return {
    kind,
    status: "queued",
    waiting_for_node: false,
    created_at: now,
    updated_at: now,
    not_before_at: notBefore,
    started_at: null,
    trying_since: null,
    attempts: 0,
    last_attempt_at: null,
    next_attempt_at: notBefore,
    last_error_kind: null,
    last_error: null,
    ...NOT_IGNORED,
  };
}

export function isClosed(task: Pick<TaskState, "status">): boolean {
  return task.status === "done" || task.status === "cancelled";
}

export function beginAttempt<State extends TaskState>(task: State, now: number): State {
  return {
    ...task,
    status: "running",
    updated_at: now,
    waiting_for_node: false,
    trying_since: task.trying_since ?? now,
    attempts: task.attempts + 1,
    last_attempt_at: now,
    next_attempt_at: now + TASK_LEASE,
  };
}

/** Waits without using an attempt: one that is under way is given back. */
export function putOff<State extends TaskState>(task: State, until: number, now: number): State {
  const isRunning = task.status === "running";
  return {
    ...task,
    status: "queued",
    updated_at: now,
    attempts: task.attempts - Number(isRunning),
    // Nor does the wait count towards giving up.
    trying_since: null,
    next_attempt_at: until,
  };
}

export function closeTask<State extends TaskState>(
  task: State,
  status: "done" | "cancelled",
  now: number,
): State {
  return {
    ...task,
    ...NOT_IGNORED,
    status,
    waiting_for_node: false,
    updated_at: now,
    next_attempt_at: null,
    last_error_kind: null,
    last_error: null,
  };
}

export function isExhausted(task: TaskState, now: number): boolean {
  return task.attempts >= MAX_TASK_ATTEMPTS || now - (task.trying_since ?? now) >= MAX_TASK_AGE;
}

/** `random` is in [0, 1). */
export function failAttempt<State extends TaskState>(
  task: State,
  failure: { kind: TaskErrorKind; message: string },
  now: number,
  random: number,
): State {
  const failed = { ...task, updated_at: now, last_error_kind: failure.kind, last_error: failure.message };
  if (isExhausted(task, now)) return { ...failed, status: "abandoned", next_attempt_at: null };
  const isBlocked = failure.kind === "auth" || failure.kind === "config";
  const delay = backoffDelay(isBlocked ? BLOCKED_DELAY : RETRY_DELAY, task.attempts, random);
  return { ...failed, status: isBlocked ? "blocked" : "retrying", next_attempt_at: now + delay };
}

/** Doubles with each failure, with jitter, and stays within the bounds. */
export function backoffDelay(
  { first, longest }: typeof RETRY_DELAY,
  failures: number,
  random: number,
): number {
  const middle = Math.min(longest, first * 2 ** (failures - 1));
  const [low, high] = [Math.max(first, middle * 0.75), Math.min(longest, middle * 1.25)];
  return Math.round(low + random * (high - low));
}

export function allowedActions(task: Pick<TaskState, "kind" | "status" | "started_at">): TaskAction[] {
  if (isClosed(task)) return [];
  // Once removal has begun the copy may be partly gone, so calling it present again could be a lie.
  const cancel: TaskAction[] = task.kind === "delete" && task.started_at === null ? ["cancel"] : [];
  if (task.status === "running") return cancel;
  return ["retry-now", task.status === "ignored" ? "unignore" : "ignore", ...cancel];
}

/** The same object when there is nothing to do, so that repeating an action is harmless. */
export function applyAction<State extends TaskState>(
  task: State,
  action: TaskAction,
  note: { by: string; reason: string | null },
  now: number,
): State {
  if (isAlreadySo(task, action)) return task;
  if (!allowedActions(task).includes(action)) {
    const state = action === "cancel" && task.started_at !== null ? "has already begun" : `is ${task.status}`;
    throw new HoldfastError("conflict", `Cannot ${action} this ${task.kind}: it ${state}.`);
  }
  if (action === "cancel") return closeTask(task, "cancelled", now);
  if (action === "ignore") {
    return {
      ...task,
      status: "ignored",
      waiting_for_node: false,
      updated_at: now,
      next_attempt_at: null,
      ignored_at: now,
      ignored_by: note.by,
      ignore_reason: note.reason,
    };
  }
  // Nothing shortens an undo window. A cleanup's wait only serves a resume, which a person may forgo.
  const notBefore =
    action === "retry-now" && task.kind === "cleanup"
      ? Math.min(now, task.not_before_at)
      : task.not_before_at;
  return {
    ...task,
    ...NOT_IGNORED,
    status: "queued",
    updated_at: now,
    attempts: 0,
    trying_since: null,
    not_before_at: notBefore,
    next_attempt_at: Math.max(now, notBefore),
  };
}

function isAlreadySo({ status }: TaskState, action: TaskAction): boolean {
  if (action === "cancel") return status === "cancelled";
  if (action === "ignore") return status === "ignored";
  return status === "running" || (action === "unignore" && status === "queued");
}
