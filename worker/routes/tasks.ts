import type { taskRoutes } from "../../core/api/routes/tasks.ts";
import type { Task, TaskAction } from "../../core/api/schemas/tasks.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers, JobContext } from "../http/handlers.ts";

export const taskHandlers: Handlers<typeof taskRoutes> = {
  async listTasks({ catalog, query }) {
    if (query.job_id !== undefined) await catalog.jobs.get(query.job_id);
    return catalog.tasks.list(query);
  },

  getTask: ({ catalog, job, params }) => catalog.tasks.get(job.id, params.task_id),

  async listTaskEvents({ catalog, job, params, query }) {
    const task = await catalog.tasks.get(job.id, params.task_id);
    return catalog.events.list(task.id, query);
  },

  actOnTask: (context) =>
    actOnTask(context, context.params.task_id, context.body.action, context.body.reason),
};

export async function actOnTask(
  context: JobContext,
  taskId: string,
  action: TaskAction,
  reason: string | undefined,
): Promise<Task> {
  await jobObject(context).actOnTask(taskId, action, actorOf(context.caller), reason || null);
  return context.catalog.tasks.get(context.job.id, taskId);
}
