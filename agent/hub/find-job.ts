import type { Api } from "../../core/api/client.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import { HoldfastError } from "../../core/errors.ts";

export async function findJob(api: Api, name: string): Promise<Job> {
  const { items } = await api.listJobs({ query: { name } });
  // A job that is being deleted may share its name with a new one.
  const job = items.find((item) => item.status !== "deleting") ?? items[0];
  if (job) return job;
  throw new HoldfastError(
    "not_found",
    `There is no job named ${JSON.stringify(name)}. \`holdfast jobs\` lists those that the token can see.`,
  );
}
