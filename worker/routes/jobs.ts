import type { jobRoutes } from "../../core/api/routes/jobs.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError, hasCode, notFound } from "../../core/errors.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import { presentJob } from "../catalog/present-job.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Handlers, JobContext, ScopedContext } from "../http/handlers.ts";
import { deleteRequestOf } from "./delete-request.ts";

export const jobHandlers: Handlers<typeof jobRoutes> = {
  async listJobs({ catalog, clock, query }) {
    const page = await catalog.jobs.list(query);
    return { ...page, items: page.items.map((job) => presentJob(job, clock)) };
  },

  async createJob({ catalog, caller, clock, body }) {
    const { target_id = HOSTED_TARGET_ID, format = "chunked_v1", ...job } = body;
    if (target_id !== HOSTED_TARGET_ID) throw notFound("The target");
    if (format !== "chunked_v1")
      throw new HoldfastError("invalid_request", "format: the hosted store takes only chunked_v1");
    return presentJob(await catalog.jobs.create(caller, job), clock);
  },

  async ensureJob(context) {
    const { id, name, status, format, excludes } =
      (await context.catalog.jobs.findByName(context.body.name)) ??
      (await createOnFirstUse(context, context.body.name));
    return { id, name, status, format, excludes };
  },

  getJob: async ({ job, clock }) => presentJob(job, clock),

  async updateJob(context) {
    const { catalog, caller, job } = context;
    const { name, ...settings } = context.body;
    if (name !== undefined) await catalog.jobs.rename(caller, job, name);
    await jobObject(context).updateSettings(settings, actorOf(caller));
    return currentJob(context);
  },

  async deleteJob(context) {
    const { caller, body } = context;
    if (body.snapshots === "keep") await jobObject(context).archiveJob(actorOf(caller));
    else await jobObject(context).deleteJob(deleteRequestOf(caller, body));
    return currentJob(context);
  },

  async unarchiveJob(context) {
    await jobObject(context).unarchiveJob(actorOf(context.caller));
    return currentJob(context);
  },

  getJobUsage: async ({ job: { stored_bytes, source_bytes, snapshot_count } }) => ({
    stored_bytes,
    source_bytes,
    snapshot_count,
  }),

  async getUsageHistory({ catalog, query }) {
    if (query.job_id !== undefined) await catalog.jobs.get(query.job_id);
    return { items: await catalog.usage.history(query.days, query.job_id), next_cursor: null };
  },
};

async function currentJob({ catalog, job, clock }: JobContext): Promise<Job> {
  return presentJob(await catalog.jobs.get(job.id), clock);
}

async function createOnFirstUse({ catalog, caller }: ScopedContext, name: string): Promise<JobRow> {
  if (caller.jobId !== null) {
    throw new HoldfastError(
      "forbidden",
      `This token is limited to one job, and that is not ${JSON.stringify(name)}.`,
    );
  }
  try {
    return await catalog.jobs.create(caller, { name });
  } catch (error) {
    // Another first backup was quicker.
    const job = hasCode(error, "name_taken") ? await catalog.jobs.findByName(name) : undefined;
    if (!job) throw error;
    return job;
  }
}
