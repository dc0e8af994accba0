import type { runRoutes } from "../../core/api/routes/runs.ts";
import type { Handlers } from "../http/handlers.ts";

export const runHandlers: Handlers<typeof runRoutes> = {
  listRuns: ({ catalog, job, query }) => catalog.runs.list(job.id, query),

  getRun: ({ catalog, job, params }) => catalog.runs.get(job.id, params.run_id),

  async listRunEvents({ catalog, job, params, query }) {
    const run = await catalog.runs.get(job.id, params.run_id);
    return catalog.events.list(run.id, query);
  },
};
