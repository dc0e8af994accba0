import type { taskRoutes } from "../../core/api/routes/tasks.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";

export const taskHandlers: Handlers<typeof taskRoutes> = {
  async listTasks({ catalog, query }) {
    if (query.job_id !== undefined) await catalog.jobs.get(query.job_id);
    return catalog.tasks.list(query);
  },

  getTask: ({ catalog, job, params }) => catalog.tasks.get(job.id, params.task_id),

  async listTaskEvents({ catalog, job, params, query }) {
    const task = await catalog.tasks.get(job.id, params.task_id);
    return catalog.events.list(job.id, task.id, query);
  },

  async actOnTask(context) {
    const { caller, catalog, job, params, body } = context;
    await jobObject(context).actOnTask(params.task_id, body.action, actorOf(caller), body.reason || null);
    return catalog.tasks.get(job.id, params.task_id);
  },
};
