import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

/** `delete` removes a copy of a snapshot; `cleanup` removes what an unfinished run left. */
export const taskKind = z.enum(["delete", "cleanup"]);
export type TaskKind = z.infer<typeof taskKind>;

export const taskStatus = z.enum([
  "queued",
  "running",
  "retrying",
  "blocked",
  "abandoned",
  "done",
  "ignored",
  "cancelled",
]);
export type TaskStatus = z.infer<typeof taskStatus>;

export const taskErrorKind = z.enum(["config", "auth", "network", "http", "unknown"]);
export type TaskErrorKind = z.infer<typeof taskErrorKind>;

export const taskAction = z.enum(["retry-now", "ignore", "unignore", "cancel"]);
export type TaskAction = z.infer<typeof taskAction>;

export const task = z.object({
  id,
  kind: taskKind,
  job_id: id,
  run_id: id,
  target_id: id,
  status: taskStatus,
  /** It starts when the node that has its target is back, and uses no attempts meanwhile. */
  waiting_for_node: z.boolean(),
  force: z.boolean(),
  reason: z.string().nullable(),
  requested_by: z.string(),
  created_at: timestamp,
  updated_at: timestamp,
  /** The end of the undo window, or of the time in which a run can be resumed. */
  not_before_at: timestamp,
  /** When it first began to remove something. From then on it cannot be cancelled. */
  started_at: timestamp.nullable(),
  attempts: count,
  last_attempt_at: timestamp.nullable(),
  next_attempt_at: timestamp.nullable(),
  last_error_kind: taskErrorKind.nullable(),
  last_error: z.string().nullable(),
  ignored_at: timestamp.nullable(),
  ignored_by: z.string().nullable(),
  ignore_reason: z.string().nullable(),
  /** What the task's state allows now. */
  actions: z.array(taskAction),
});
export type Task = z.infer<typeof task>;
