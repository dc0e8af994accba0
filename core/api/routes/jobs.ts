import { z } from "zod";
import { retentionInput } from "../../retention/policy.ts";
import { route } from "../route.ts";
import { id, label, page, pageQuery, reason, repeatable } from "../schemas/common.ts";
import { job, jobSettings, jobStatus, jobUsage, targetScan, usageSample } from "../schemas/jobs.ts";
import { keyChange, keyFile } from "../schemas/keys.ts";

export const jobRoutes = {
  listJobs: route({
    method: "GET",
    path: "/api/jobs",
    summary: "List jobs by name; deleted ones only when `status` asks for them",
    access: "read",
    allowsJobTokens: true,
    query: pageQuery.extend({ name: label.optional(), status: repeatable(jobStatus) }),
    response: page(job),
  }),
  createJob: route({
    method: "POST",
    path: "/api/jobs",
    summary: "Create a job; it inherits the organization's retention policy unless given one",
    access: "manage",
    body: jobSettings.partial().extend({
      name: label,
      /** Made by the client, which alone has the key. */
      encryption: keyFile.optional(),
      retention: retentionInput.optional(),
    }),
    response: job,
  }),
  ensureJob: route({
    method: "POST",
    path: "/api/jobs/ensure",
    summary:
      "Find a job by name to back up to, creating it on first use; `excludes` has its path filters too",
    access: "backup",
    allowsJobTokens: true,
    body: z.strictObject({
      name: label,
      /** False: a 404 in place of a new job. */
      create: z.boolean().optional(),
      /** For the job, if it is created. */
      encryption: keyFile.optional(),
    }),
    response: job.pick({
      id: true,
      name: true,
      status: true,
      format: true,
      excludes: true,
      ignores: true,
      encryption: true,
    }),
  }),
  getJob: route({
    method: "GET",
    path: "/api/jobs/:job_id",
    summary: "Show a job",
    access: "read",
    response: job,
  }),
  updateJob: route({
    method: "PATCH",
    path: "/api/jobs/:job_id",
    summary: "Change a job's name or settings",
    access: "manage",
    body: jobSettings.extend({ name: label }).partial(),
    response: job,
  }),
  changeKey: route({
    method: "POST",
    path: "/api/jobs/:job_id/key",
    summary: "Replace an encrypted job's passphrase or recovery key; no data is rewritten",
    access: "admin",
    body: keyChange,
    response: job,
  }),
  deleteJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/delete",
    summary: "Delete a job and its snapshots through the queue, or archive it and keep them",
    access: "manage",
    body: z.strictObject({
      snapshots: z.enum(["delete", "keep"]),
      force: z.boolean().default(false),
      reason: reason.optional(),
    }),
    response: job,
  }),
  unarchiveJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/unarchive",
    summary: "Let an archived job take backups again",
    access: "manage",
    response: job,
  }),
  wakeUpJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/wakeup",
    summary: "Start a replication pass now; gives the copies that are to be made",
    access: "manage",
    response: z.object({ replicating: z.array(z.object({ run_id: id, target_id: id })) }),
  }),
  scanJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/scan",
    summary: "Look on the job's targets for copies that vanished and for complete backups to adopt",
    access: "manage",
    body: z.strictObject({ target_id: id.optional(), cursor: z.string().max(4096).optional() }),
    response: z.object({ targets: z.array(targetScan) }),
  }),
  getJobUsage: route({
    method: "GET",
    path: "/api/jobs/:job_id/usage",
    summary: "Show what a job stores",
    access: "read",
    response: jobUsage,
  }),
  getUsageHistory: route({
    method: "GET",
    path: "/api/usage",
    summary: "Show storage at the end of each UTC day, oldest first, for the organization or one job",
    access: "read",
    allowsJobTokens: true,
    query: z.object({ days: z.coerce.number().int().min(1).max(366).default(30), job_id: id.optional() }),
    response: page(usageSample),
  }),
};
