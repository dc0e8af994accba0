import { z } from "zod";
import { route } from "../route.ts";
import { id, logQuery, page, pageQuery, reason, repeatable } from "../schemas/common.ts";
import { logEvent } from "../schemas/events.ts";
import { task, taskAction, taskKind, taskStatus } from "../schemas/tasks.ts";

export const taskRoutes = {
  listTasks: route({
    method: "GET",
    path: "/api/tasks",
    summary: "List delete and cleanup tasks, newest first",
    access: "read",
    allowsJobTokens: true,
    query: pageQuery.extend({
      job_id: id.optional(),
      kind: taskKind.optional(),
      status: repeatable(taskStatus),
    }),
    response: page(task.extend({ job_name: z.string() })),
  }),
  getTask: route({
    method: "GET",
    path: "/api/jobs/:job_id/tasks/:task_id",
    summary: "Show a task",
    access: "read",
    response: task,
  }),
  listTaskEvents: route({
    method: "GET",
    path: "/api/jobs/:job_id/tasks/:task_id/events",
    summary: "List a task's log, oldest first",
    access: "read",
    query: logQuery,
    response: page(logEvent),
  }),
  actOnTask: route({
    method: "POST",
    path: "/api/jobs/:job_id/tasks/:task_id/actions",
    summary: "Retry a task now, ignore it, stop ignoring it, or cancel it",
    access: "manage",
    body: z.strictObject({ action: taskAction, reason: reason.optional() }),
    response: task,
  }),
};
