import type { Api } from "../../core/api/client.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import { type Directory, type ExistingJob, lookUp, noSuch } from "../../core/config/hub-state.ts";
import { HoldfastError } from "../../core/errors.ts";
import { collect } from "./collect.ts";

export async function loadDirectory(api: Api): Promise<Directory> {
  const [nodes, targets] = await Promise.all([
    collect((query) => api.listNodes({ query })),
    collect((query) => api.listTargets({ query })),
  ]);
  return { nodes, targets };
}

export function idOf(directory: Directory, kind: "node" | "target", name: string): string {
  const found = kind === "node" ? lookUp(directory.nodes, name) : lookUp(directory.targets, name);
  if (!found) throw new HoldfastError("not_found", noSuch(kind, name));
  return found.id;
}

export async function withPolicies(api: Api, jobs: readonly Job[]): Promise<ExistingJob[]> {
  const complete: ExistingJob[] = [];
  for (const job of jobs)
    complete.push({ ...job, retention: await api.getRetention({ params: { job_id: job.id } }) });
  return complete;
}
