import type { Api } from "../api/client.ts";
import { LATEST } from "../api/constants.ts";
import type { ReadableSnapshot } from "../api/schemas/transfer.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { packKey } from "../format/manifest.ts";
import { newId } from "../ids.ts";
import { type RetryOptions, withHeartbeat, withRetry } from "../retry.ts";
import type { BlobStore } from "../stores/store.ts";
import { type CopyAccess, type CopyOptions, readCopies } from "./copies.ts";
import { readRanges } from "./hub-objects.ts";
import { retryingPackReader } from "./pack-end.ts";
import type { SnapshotReader } from "./snapshot-reader.ts";
import { TreeCache } from "./tree-cache.ts";

/** Well within the hub's lease time. */
const RENEWAL_INTERVAL_MS = 30_000;
const RELEASE_TIMEOUT_MS = 5000;
const TREE_CACHE_BYTES = 32 * 1024 * 1024;

export interface HubReadOptions extends RetryOptions, Pick<CopyOptions, "onFallback"> {
  api: Api;
  codec: Codec;
  jobId: string;
  /** Reads only from the blocks that the snapshot holds, as a verification must. */
  isHeldOnly?: boolean;
  /** A node reads the targets that it owns by itself. */
  ownStore?: (targetId: string) => Pick<BlobStore, "get"> | undefined;
}

export interface HubSnapshotOptions extends HubReadOptions {
  /** Or `latest`. */
  runId: string;
  /** Reads only this copy, and falls back on no other. */
  targetId?: string;
}

/** Reads a snapshot under a lease, which keeps it from being deleted until `work` ends. */
export async function withHubSnapshot<Result>(
  options: HubSnapshotOptions,
  work: (reader: SnapshotReader, runId: string, snapshot: ReadableSnapshot) => Promise<Result>,
): Promise<Result> {
  const { api, clock, signal, targetId } = options;
  const asked = { job_id: options.jobId, run_id: options.runId, lease_id: newId(clock.now()) };
  const lease = await withRetry(options, () => api.takeLease({ params: asked, signal }));
  const params = { ...asked, run_id: lease.run_id };
  try {
    requireAsked(options.runId, lease.run_id);
    const snapshot = {
      ...lease,
      copies: lease.copies.filter((copy) => copy.target_id === (targetId ?? copy.target_id)),
    };
    const reader = hubSnapshotReader(options, snapshot);
    const renew = (stopped: AbortSignal): Promise<unknown> => api.takeLease({ params, signal: stopped });
    return await withHeartbeat(clock, RENEWAL_INTERVAL_MS, renew, () => work(reader, lease.run_id, snapshot));
  } finally {
    // If this does not arrive, the lease ends by itself.
    await api.releaseLease({ params, signal: AbortSignal.timeout(RELEASE_TIMEOUT_MS) }).catch(() => {});
  }
}

/** A seal shows only that a snapshot is the one that the hub says it is. */
export function requireAsked(asked: string, given: string): void {
  if (asked !== LATEST && asked !== given)
    throw new HoldfastError("not_a_hub", `The hub was asked for the snapshot ${asked}, and gave ${given}.`);
}

/** Without a lease: reads fail with `snapshot_gone` once the snapshot is deleted. */
export function hubSnapshotReader(
  options: HubReadOptions,
  snapshot: ReadableSnapshot,
  trees = newTreeCache(),
): SnapshotReader {
  const access = (targetId: string, isLast: boolean): CopyAccess =>
    copyAccess(options, snapshot.run_id, targetId, isLast);
  return readCopies(snapshot, { ...options, access, trees });
}

export function newTreeCache(): TreeCache {
  return new TreeCache(TREE_CACHE_BYTES);
}

function copyAccess(options: HubReadOptions, run_id: string, target_id: string, isLast: boolean): CopyAccess {
  const { api, jobId: job_id, signal } = options;
  // While another copy is left, a target that is down is not worth waiting for.
  const retry: RetryOptions = { ...options, isFinal: (error) => !isLast && hasCode(error, "store_failed") };
  const params = { job_id, run_id };
  const own = (): Pick<BlobStore, "get"> | undefined => options.ownStore?.(target_id);
  return {
    locate: (chunk_ids) =>
      withRetry(retry, () =>
        api.locateChunks({
          params,
          query: { target_id, held_only: options.isHeldOnly },
          body: { chunk_ids },
          signal,
        }),
      ),

    readPack: retryingPackReader(
      retry,
      (hash, range) =>
        own()?.get(packKey(hash), range) ??
        readRanges(api, range, signal, (headers) =>
          api.readPack({ params: { job_id, hash }, query: { target_id }, headers, signal }),
        ),
    ),

    readObject: (key, range) =>
      withRetry(
        retry,
        () =>
          own()?.get(`${run_id}/${key}`, range) ??
          readRanges(api, range, signal, (headers) =>
            api.readCopyObject({ params, query: { target_id, key }, headers, signal }),
          ),
      ),
  };
}
