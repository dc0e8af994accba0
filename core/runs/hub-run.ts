import type { Api } from "../api/client.ts";
import type { RunProgress } from "../api/schemas/runs.ts";
import { type ErrorCode, HoldfastError, hasCode, messageOf } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { type RetryOptions, withHeartbeat, withRetry } from "../retry.ts";
import type { Clock } from "../time.ts";

const HEARTBEAT_INTERVAL_MS = 2000;
const ABORT_TIMEOUT_MS = 5000;
const LOCAL_FAILURES: ErrorCode[] = [
  "source_failed",
  "destination_failed",
  "entry_refused",
  "data_damaged",
  "internal",
];

export const NO_PROGRESS: RunProgress = {
  total_files: 0,
  total_bytes: 0,
  scan_complete: false,
  done_files: 0,
  done_bytes: 0,
  transfer_bytes: 0,
};

export interface HubRunOptions extends RetryOptions {
  api: Api;
  jobId: string;
  runId: string;
  /** With a key, the hub is told no name from the source. */
  codec?: Pick<Codec, "key">;
  onProgress?: (progress: RunProgress) => void;
}

/** A run that the hub has begun, as its driver sees it. */
export interface HubRun {
  api: Api;
  clock: Clock;
  isEncrypted: boolean;
  params: { job_id: string; run_id: string };
  /** Aborts when the run is cancelled, at either end, or has failed. */
  signal: AbortSignal;
  /** Retries. When one request fails for good, the others stop too. */
  send<Result>(request: () => Promise<Result>): Promise<Result>;
  report(progress: RunProgress): void;
}

/** Keeps the run's lease while `work` runs, and tells the hub if it fails. */
export async function withHubRun<Result>(
  options: HubRunOptions,
  work: (run: HubRun) => Promise<Result>,
): Promise<Result> {
  const { api, clock } = options;
  const params = { job_id: options.jobId, run_id: options.runId };
  const failed = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, failed.signal]) : failed.signal;
  let progress = NO_PROGRESS;
  const run: HubRun = {
    api,
    clock,
    isEncrypted: options.codec?.key !== undefined,
    params,
    signal,
    send: (request) =>
      withRetry({ ...options, signal }, request).catch((error: unknown) => {
        if (!hasCode(error, "pack_retired", "blocks_missing", "lease_expired")) failed.abort(error);
        throw error;
      }),
    report(latest) {
      progress = latest;
      options.onProgress?.(latest);
    },
  };
  const beat = (stopped: AbortSignal): Promise<unknown> =>
    api.reportProgress({ params, body: progress, signal: stopped }).catch((error: unknown) => {
      // A report that overtakes the commit's answer finds the run closed too, by its own success.
      if (hasCode(error, "run_closed", "job_inactive") && error.details?.status !== "succeeded")
        failed.abort(error);
    });
  try {
    return await withHeartbeat(clock, HEARTBEAT_INTERVAL_MS, beat, () => work(run));
  } catch (thrown) {
    const error: unknown = failed.signal.aborted ? failed.signal.reason : thrown;
    failed.abort();
    const outcome = hasCode(error, "cancelled")
      ? { status: "cancelled" as const }
      : { status: "failed" as const, ...describeFailure(run.isEncrypted ? withoutNames(error) : error) };
    // If this does not arrive, the hub notices when the run's lease ends.
    await api
      .abortRun({ params, body: outcome, signal: AbortSignal.timeout(ABORT_TIMEOUT_MS) })
      .catch(() => {});
    throw error;
  }
}

/** An error that arose on this machine may name a file. */
function withoutNames(error: unknown): unknown {
  const code = error instanceof HoldfastError ? error.code : "internal";
  return LOCAL_FAILURES.includes(code)
    ? `${code}: The job is encrypted, so only the machine that ran this shows the details.`
    : error;
}

/** A volume job's failure has a code, by which the hub decides whether to try again. */
function describeFailure(error: unknown): { error: string; error_code?: string } {
  const code = error instanceof HoldfastError ? error.details?.code : undefined;
  const message = messageOf(error).slice(0, 1900);
  return typeof code === "string" ? { error: `${code}: ${message}`, error_code: code } : { error: message };
}
