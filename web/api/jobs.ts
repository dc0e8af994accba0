import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { createContext, use } from "react";
import { allItems } from "../../core/api/client.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import { api, POLL } from "./client.ts";
import { useCan } from "./session.ts";

export const JobContext = createContext<Job | null>(null);

/** The job of the page, kept up to date by the job's layout. */
export function useJob(): Job {
  const job = use(JobContext);
  if (!job) throw new Error("useJob works only below /jobs/:job_id.");
  return job;
}

/** Whether the person can change the settings of the page's job. */
export function useCanEditJob(): boolean {
  const { status } = useJob();
  return useCan("manage") && (status === "active" || status === "archived");
}

/** Every job that is not deleted, by name. */
export function useJobs(): UseQueryResult<Job[]> {
  return useQuery({
    queryKey: ["jobs"],
    queryFn: ({ signal }) =>
      collect(allItems((cursor) => api.listJobs({ query: { cursor, limit: 1000 }, signal }))),
    refetchInterval: POLL.idle,
  });
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const collected: Item[] = [];
  for await (const item of items) collected.push(item);
  return collected;
}
