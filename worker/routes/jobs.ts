import type { BodyOf } from "../../core/api/route.ts";
import type { jobRoutes } from "../../core/api/routes/jobs.ts";
import { DEFAULT_JOB_SETTINGS, type Job } from "../../core/api/schemas/jobs.ts";
import { HoldfastError, hasCode, notFound } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { backupExcludes } from "../../core/plan/filesystems.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { NewJob } from "../catalog/jobs.ts";
import { presentJob } from "../catalog/present-job.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Handlers, JobContext, ScopedContext } from "../http/handlers.ts";
import { deleteRequestOf } from "./delete-request.ts";
import { checkPlacement } from "./job-settings.ts";

export const jobHandlers: Handlers<typeof jobRoutes> = {
  async listJobs({ catalog, clock, query }) {
    const page = await catalog.jobs.list(query);
    return { ...page, items: page.items.map((job) => presentJob(job, clock)) };
  },

  createJob: async (context) => presentJob(await createJob(context, context.body), context.clock),

  async ensureJob(context) {
    const { name } = context.body;
    const job =
      (await context.catalog.jobs.findByName(name)) ?? (await createOnFirstUse(context, context.body));
    return {
      id: job.id,
      name,
      status: job.status,
      format: job.format,
      excludes: backupExcludes(job),
      ignores: job.ignores,
      encryption: job.encryption,
    };
  },

  getJob: async ({ job, clock }) => presentJob(job, clock),

  async updateJob(context) {
    const { catalog, caller, job } = context;
    const { name, ...settings } = context.body;
    const isMoved = ["source", "target_id", "format", "replicas"].some((field) => field in settings);
    const owner = { organization_id: job.organization_id, job_id: job.id };
    const targets = isMoved ? await checkPlacement(catalog, owner, { ...job, ...settings }) : {};
    if (name !== undefined) {
      await catalog.jobs.rename(caller, job, name);
      await jobObject(context).noteName(name);
    }
    await jobObject(context).updateSettings(settings, targets, actorOf(caller));
    return currentJob(context);
  },

  async changeKey(context) {
    await jobObject(context).changeKey(context.body, actorOf(context.caller));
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

  wakeUpJob: async (context) => ({ replicating: await jobObject(context).wakeUp() }),

  scanJob: async (context) => ({
    targets: await jobObject(context).scanTargets(
      actorOf(context.caller),
      context.body.target_id,
      context.body.cursor,
    ),
  }),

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

async function createJob(
  { catalog, caller, clock, env }: ScopedContext,
  wanted: Omit<NewJob, "id" | "targets">,
): Promise<JobRow> {
  const id = newId(clock.now());
  const targets = await checkPlacement(
    catalog,
    { organization_id: caller.organizationId, job_id: id },
    { ...DEFAULT_JOB_SETTINGS, ...wanted },
  );
  const job = await catalog.jobs.create(caller, { ...wanted, id, targets });
  if (!job.source && !job.verify) return job;
  // Nothing else would wake the object for its first scheduled run.
  await jobObject({ env, job }).replan();
  if (job.verify) await jobObject({ env, job }).replanVerify();
  return catalog.jobs.get(id);
}

async function createOnFirstUse(
  context: ScopedContext,
  { name, create = true, encryption }: BodyOf<typeof jobRoutes.ensureJob>,
): Promise<JobRow> {
  const { catalog, caller } = context;
  if (caller.jobId !== null) {
    throw new HoldfastError(
      "forbidden",
      `This token is limited to one job, and that is not ${JSON.stringify(name)}.`,
    );
  }
  if (!create) throw notFound(`The job ${JSON.stringify(name)}`);
  try {
    return await createJob(context, { name, encryption });
  } catch (error) {
    // Another first backup was quicker.
    const job = hasCode(error, "name_taken") ? await catalog.jobs.findByName(name) : undefined;
    if (!job) throw error;
    return job;
  }
}
