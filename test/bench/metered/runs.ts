import { scanAll } from "../../../core/recover/scan-all.ts";
import type { MeteredHub, MeteredJob } from "./hub.ts";
import { check } from "./limits.ts";

/** A run that fails early would pass for a cheap one. */
export async function expectSucceeded(
  { api }: MeteredHub,
  { params }: MeteredJob,
  kind: string,
): Promise<void> {
  const { items } = await api.listRuns({ params, query: { kind } });
  const other = items.find(({ status }) => status !== "succeeded");
  check(items.length > 0 && !other, `A ${kind} run did not succeed: ${other?.status}, ${other?.error}`);
}

/** The same run that a schedule starts. */
export async function verifyJob(hub: MeteredHub, job: MeteredJob, read_percent: number): Promise<void> {
  await hub.api.verifyJob({ params: job.params, body: { read_percent } });
  await hub.advance();
  await expectSucceeded(hub, job, "verify");
}

export async function rebuildCopyOf(hub: MeteredHub, job: MeteredJob, snapshots: number): Promise<void> {
  const job_id = await job.strand();
  const [{ adopted, error }] = await hub.count("Rebuild", async () => {
    await hub.api.rebuildJob({ params: { target_id: "hosted" }, body: { job_id, name: job_id } });
    return scanAll(hub.api, job_id);
  });
  check(adopted.length === snapshots, `A rebuild adopted ${adopted.length} snapshots: ${error}`);
}
