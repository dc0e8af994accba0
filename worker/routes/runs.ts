import type { runRoutes } from "../../core/api/routes/runs.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";

export const runHandlers: Handlers<typeof runRoutes> = {
  runJob: (context) => jobObject(context).queueBackup(actorOf(context.caller), context.body),

  async restoreOnNode(context) {
    const { node_id, ...options } = context.body;
    await context.catalog.nodes.get(node_id);
    return jobObject(context).queueRestore(actorOf(context.caller), context.params.run_id, node_id, options);
  },

  async cancelRun(context) {
    const { catalog, caller, job, params } = context;
    await jobObject(context).cancelRun(params.run_id, actorOf(caller));
    return catalog.runs.get(job.id, params.run_id);
  },

  listRuns: ({ catalog, job, query }) => catalog.runs.list(job.id, query),

  getRun: ({ catalog, job, params }) => catalog.runs.get(job.id, params.run_id),

  async listRunEvents({ catalog, job, params, query }) {
    const run = await catalog.runs.get(job.id, params.run_id);
    return catalog.events.list(job.id, run.id, query);
  },
};
