import type { Task, TaskErrorKind, TaskKind, TaskStatus } from "../../../core/api/schemas/tasks.ts";
import { systemClock, unixSeconds } from "../../../core/time.ts";
import type { Status } from "../../ui/badge.tsx";
import { WAITING_FOR_NODE } from "../nodes/parts.tsx";

export const TASK_STATUS: Record<TaskStatus, Status> = {
  queued: { label: "Queued", tone: "info" },
  running: { label: "Running", tone: "info" },
  retrying: { label: "Retrying", tone: "warn" },
  blocked: { label: "Blocked", tone: "bad" },
  abandoned: { label: "Abandoned", tone: "bad" },
  done: { label: "Done", tone: "good" },
  ignored: { label: "Ignored", tone: "neutral" },
  cancelled: { label: "Cancelled", tone: "neutral" },
};

export function statusOfTask(task: Task): Status {
  return task.waiting_for_node ? WAITING_FOR_NODE : TASK_STATUS[task.status];
}

/** These will not finish without a person. */
export const STUCK: TaskStatus[] = ["blocked", "abandoned"];

export const TASK_KINDS: Record<TaskKind, string> = {
  delete: "Delete a snapshot",
  cleanup: "Clean up a run",
};

export const ERROR_KINDS: Record<TaskErrorKind, string> = {
  config: "Configuration error",
  auth: "Authorization error",
  network: "Network error",
  http: "HTTP error",
  unknown: "Unknown error",
};

const SOON_SECONDS = 10;

/** Whether it is worth watching closely. One that waits out an undo window is not. */
export function isMoving(task: Task | null | undefined): boolean {
  if (task?.waiting_for_node) return false;
  if (task?.status === "running") return true;
  return task?.status === "queued" && task.not_before_at <= unixSeconds(systemClock) + SOON_SECONDS;
}
