import { jobHealth } from "../../core/api/schemas/jobs.ts";
import { presentJob } from "../catalog/present-job.ts";
import { OPEN_STATUSES } from "../catalog/records/tasks.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { ScopedContext } from "../http/handlers.ts";
import { readLimits } from "../limits/limits.ts";
import type { Gauge, Sample } from "./exposition.ts";

/** Keeps a scrape to a few megabytes. `holdfast_jobs_truncated` tells when there are more. */
const MAX_JOBS = 1000;

const JOB_GAUGES: Record<string, [help: string, valueOf: (job: JobRow) => number | null]> = {
  last_success_timestamp_seconds: ["When the newest successful backup ended.", (job) => job.last_success_at],
  last_run_timestamp_seconds: ["When the newest backup began.", (job) => job.last_run_at],
  next_run_timestamp_seconds: ["When the next scheduled backup is due.", (job) => job.next_run_at],
  snapshots: ["Snapshots that are held.", (job) => job.snapshot_count],
  source_bytes: ["The sum of the sizes of the snapshots.", (job) => job.source_bytes],
  stored_bytes: ["Bytes on all targets.", (job) => job.stored_bytes],
  hosted_bytes: ["Bytes that count towards the quota.", (job) => job.hosted_bytes],
  awaiting_approval: ["Expired snapshots that wait for a person.", (job) => job.awaiting_approval],
};

/** Three queries, however much the organization holds. */
export async function collectMetrics({ catalog, caller, clock, env }: ScopedContext): Promise<Gauge[]> {
  const [{ items: jobs, next_cursor }, tasks, limits] = await Promise.all([
    catalog.jobs.list({ limit: MAX_JOBS }),
    catalog.tasks.countOpen(),
    caller.jobId === null ? readLimits(env, catalog.organization) : undefined,
  ]);
  const organization = { organization_id: caller.organizationId };
  // Not `job`, which Prometheus sets to the name of its own scrape.
  const labelsOf = (job: JobRow): Sample["labels"] => ({
    ...organization,
    job_id: job.id,
    job_name: job.name,
  });
  const single = (name: string, help: string, value: number | null = null): Gauge => ({
    name: `holdfast_${name}`,
    help,
    samples: [{ labels: organization, value }],
  });
  return [
    {
      name: "holdfast_job_health",
      help: "1 for the job's present health, and 0 for the others.",
      samples: jobs.flatMap((job) => {
        const present = presentJob(job, clock).health;
        return jobHealth.options.map((health) => ({
          labels: { ...labelsOf(job), health },
          value: Number(health === present),
        }));
      }),
    },
    ...Object.entries(JOB_GAUGES).map(([name, [help, read]]) => ({
      name: `holdfast_job_${name}`,
      help,
      samples: jobs.map((job) => ({ labels: labelsOf(job), value: read(job) })),
    })),
    {
      name: "holdfast_tasks",
      help: "Deletes and cleanups that have not ended.",
      samples: OPEN_STATUSES.map((status) => ({
        labels: { ...organization, status },
        value: tasks.find((row) => row.status === status)?.count ?? 0,
      })),
    },
    single(
      "jobs_truncated",
      `1 if jobs beyond the first ${MAX_JOBS} are left out.`,
      Number(next_cursor !== null),
    ),
    single("hosted_bytes", "Bytes of all jobs that count towards the quota.", limits?.hosted_bytes),
    single("quota_bytes", "The storage quota, if there is one.", limits?.quota_bytes),
  ];
}
