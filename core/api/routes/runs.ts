import { route } from "../route.ts";
import { logQuery, page, pageQuery, repeatable } from "../schemas/common.ts";
import { logEvent } from "../schemas/events.ts";
import { run, runStatus } from "../schemas/runs.ts";

export const runRoutes = {
  listRuns: route({
    method: "GET",
    path: "/api/jobs/:job_id/runs",
    summary: "List a job's runs, newest first",
    access: "read",
    query: pageQuery.extend({ status: repeatable(runStatus) }),
    response: page(run),
  }),
  getRun: route({
    method: "GET",
    path: "/api/jobs/:job_id/runs/:run_id",
    summary: "Show a run",
    access: "read",
    response: run,
  }),
  listRunEvents: route({
    method: "GET",
    path: "/api/jobs/:job_id/runs/:run_id/events",
    summary: "List a run's events, oldest first",
    access: "read",
    query: logQuery,
    response: page(logEvent),
  }),
};
