import type { Api } from "../../core/api/client.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import type { Directory, ExistingJob } from "../../core/config/hub-state.ts";
import { collect } from "./collect.ts";

export async function loadDirectory(api: Api): Promise<Directory> {
  const [nodes, targets] = await Promise.all([
    collect((query) => api.listNodes({ query })),
    collect((query) => api.listTargets({ query })),
  ]);
  return { nodes, targets };
}

export async function withPolicies(api: Api, jobs: readonly Job[]): Promise<ExistingJob[]> {
  const complete: ExistingJob[] = [];
  for (const job of jobs)
    complete.push({
      ...job,
      encrypted: job.encryption !== null,
      retention: await api.getRetention({ params: { job_id: job.id } }),
    });
  return complete;
}
