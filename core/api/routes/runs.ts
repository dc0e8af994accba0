import { z } from "zod";
import { route } from "../route.ts";
import { id, label, logQuery, page, pageQuery, repeatable, timestamp } from "../schemas/common.ts";
import { logEvent } from "../schemas/events.ts";
import { run, runKind, runStatus } from "../schemas/runs.ts";

const queued = z.object({ run_id: id });

export const runRoutes = {
  runJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/run",
    summary: "Have the job's agent make a snapshot now, or as soon as it can",
    access: "manage",
    body: z.strictObject({ name: label.optional(), expires_at: timestamp.nullish() }),
    response: queued,
  }),
  restoreOnNode: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/restore",
    summary: "Have an agent restore a snapshot to its own disk",
    access: "manage",
    body: z.strictObject({
      node_id: id,
      path: z.string().min(1).max(4096),
      includes: z.array(z.string().min(1).max(1000)).max(100).default([]),
      tree_level: z.literal([1, 2, 3]).default(1),
    }),
    response: queued,
  }),
  cancelRun: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/cancel",
    summary: "Cancel a run that is queued or running",
    access: "manage",
    response: run,
  }),
  listRuns: route({
    method: "GET",
    path: "/api/jobs/:job_id/runs",
    summary: "List a job's runs, newest first",
    access: "read",
    query: pageQuery.extend({ status: repeatable(runStatus), kind: runKind.optional() }),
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
