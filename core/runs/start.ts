import type { RunSource } from "../api/schemas/runs.ts";
import type { CopyPlan } from "../api/schemas/transfer.ts";
import { newId } from "../ids.ts";
import { withRetry } from "../retry.ts";
import type { HubRunOptions } from "./hub-run.ts";

export interface StartOptions extends Omit<HubRunOptions, "runId"> {
  origin: RunSource;
  name?: string;
  /** Dates the snapshot, in Unix seconds. */
  timeAt?: number;
}

/** Begins a backup that this client performs. An encrypted job's folder is named only in the seal. */
export async function startHubRun(options: StartOptions): Promise<{ run_id: string; copy: CopyPlan }> {
  const { api, clock, signal, name, origin, timeAt: time_at } = options;
  const key = options.codec?.key;
  const source = key ? { ...origin, path: "" } : origin;
  const body = { name, source, time_at, key_id: key?.id, idempotency_key: newId(clock.now()) };
  const { run_id, copy } = await withRetry(options, () =>
    api.startRun({ params: { job_id: options.jobId }, body, signal }),
  );
  return { run_id, copy: key ? { ...copy, identity: { ...copy.identity, run_id, source: origin } } : copy };
}
