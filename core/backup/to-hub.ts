import type { Api } from "../api/client.ts";
import type { RunProgress, RunSource, SkippedEntry } from "../api/schemas/runs.ts";
import { MAX_BLOCKS_PER_REQUEST, MAX_REPORTED_SKIPS } from "../api/schemas/transfer.ts";
import { slices } from "../concurrency.ts";
import { HoldfastError, hasCode, messageOf } from "../errors.ts";
import { newId } from "../ids.ts";
import { type RetryOptions, withHeartbeat, withRetry } from "../retry.ts";
import { type BackupOptions, type BackupResult, runBackup } from "./backup.ts";
import type { Sink } from "./sink.ts";
import { isLoss } from "./tally.ts";

const HEARTBEAT_INTERVAL_MS = 2000;
const ABORT_TIMEOUT_MS = 5000;

export interface HubBackupOptions extends Omit<BackupOptions, "sink">, Omit<RetryOptions, "clock"> {
  api: Api;
  jobId: string;
  name?: string;
  origin: RunSource;
  /** Dates the snapshot, in Unix seconds. */
  timeAt?: number;
  onStart?: (runId: string) => void;
}

/** One run on a hub, from its start to its snapshot or its recorded failure. */
export async function backUpToHub(options: HubBackupOptions): Promise<BackupResult> {
  const { api, clock } = options;
  // When one request fails for good, the others stop retrying too.
  const failed = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, failed.signal]) : failed.signal;
  const retry = { ...options, signal };

  const body = {
    name: options.name,
    source: options.origin,
    time_at: options.timeAt,
    idempotency_key: newId(clock.now()),
  };
  const started = await withRetry(retry, () =>
    api.startRun({ params: { job_id: options.jobId }, body, signal }),
  );
  const params = { job_id: options.jobId, run_id: started.run_id };
  options.onStart?.(started.run_id);

  let progress: RunProgress | undefined;
  const onProgress = (latest: RunProgress): void => {
    progress = latest;
    options.onProgress?.(latest);
  };
  const beat = async (stopped: AbortSignal): Promise<unknown> =>
    progress && api.reportProgress({ params, body: progress, signal: stopped });
  try {
    const sink = hubSink(api, params, retry, failed);
    return await withHeartbeat(clock, HEARTBEAT_INTERVAL_MS, beat, () =>
      runBackup({ ...options, sink, signal, onProgress }),
    );
  } catch (thrown) {
    const error: unknown = failed.signal.aborted ? failed.signal.reason : thrown;
    failed.abort();
    const outcome = hasCode(error, "cancelled")
      ? { status: "cancelled" as const }
      : { status: "failed" as const, error: messageOf(error).slice(0, 2000) };
    // If this does not arrive, the hub notices when the run's lease ends.
    await api
      .abortRun({ params, body: outcome, signal: AbortSignal.timeout(ABORT_TIMEOUT_MS) })
      .catch(() => {});
    throw error;
  }
}

function hubSink(
  api: Api,
  params: { job_id: string; run_id: string },
  retry: RetryOptions,
  failed: AbortController,
): Sink {
  const { signal } = retry;
  const send = <Result>(request: () => Promise<Result>): Promise<Result> =>
    withRetry(retry, request).catch((error: unknown) => {
      if (!hasCode(error, "pack_retired", "blocks_missing", "lease_expired")) failed.abort(error);
      throw error;
    });

  return {
    lookUp: (chunk_ids) => send(() => api.lookUpChunks({ params, body: { chunk_ids }, signal })),

    async putPack(hash, body) {
      await send(() => api.uploadPack({ params: { ...params, hash }, body, signal }));
    },

    async commit({ root, blockIds, summary, skipped }) {
      const [block_ids = [], ...further] = slices(blockIds, MAX_BLOCKS_PER_REQUEST);
      const hold_ids: number[] = [];
      for (const part of further) {
        const hold = await send(() => api.holdBlocks({ params, body: { block_ids: part }, signal }));
        if (hold.missing.length > 0)
          throw new HoldfastError("blocks_missing", "Some blocks were collected before the commit.");
        hold_ids.push(hold.hold_id);
      }
      return send(() =>
        api.commitRun({
          params,
          body: { root, block_ids, hold_ids, summary, skipped: worthReporting(skipped) },
          signal,
        }),
      );
    },
  };
}

/** Losses first, since the run's log takes only so many. */
function worthReporting(skipped: SkippedEntry[]): SkippedEntry[] {
  return [...skipped.filter(isLoss), ...skipped.filter((entry) => !isLoss(entry))]
    .slice(0, MAX_REPORTED_SKIPS)
    .map((entry) => ({ ...entry, path: entry.path.slice(0, 2000), message: entry.message.slice(0, 500) }));
}
