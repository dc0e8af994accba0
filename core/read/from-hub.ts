import { type Api, connectionFailure } from "../api/client.ts";
import { hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { newId } from "../ids.ts";
import { isTransient, type RetryOptions, withHeartbeat, withRetry } from "../retry.ts";
import type { PackStore } from "./block-fetcher.ts";
import { ChunkReader } from "./chunk-reader.ts";
import { findEarlyEnd } from "./pack-end.ts";
import { SnapshotReader } from "./snapshot-reader.ts";
import { TreeCache } from "./tree-cache.ts";

/** Well within the hub's lease time. */
const RENEWAL_INTERVAL_MS = 30_000;
const RELEASE_TIMEOUT_MS = 5000;
const FAILURES_BEFORE_PROBING = 3;
const TREE_CACHE_BYTES = 32 * 1024 * 1024;

export interface HubSnapshotOptions extends RetryOptions {
  api: Api;
  codec: Codec;
  jobId: string;
  /** Or `latest`. */
  runId: string;
}

/** Reads a snapshot under a lease, which keeps it from being deleted until `work` ends. */
export async function withHubSnapshot<Result>(
  options: HubSnapshotOptions,
  work: (reader: SnapshotReader, runId: string) => Promise<Result>,
): Promise<Result> {
  const { api, clock, signal } = options;
  const asked = { job_id: options.jobId, run_id: options.runId, lease_id: newId(clock.now()) };
  const lease = await withRetry(options, () => api.takeLease({ params: asked, signal }));
  const params = { ...asked, run_id: lease.run_id };
  try {
    const reader = hubSnapshotReader({ ...options, runId: lease.run_id }, lease.root);
    const renew = (stopped: AbortSignal): Promise<unknown> => api.takeLease({ params, signal: stopped });
    return await withHeartbeat(clock, RENEWAL_INTERVAL_MS, renew, () => work(reader, lease.run_id));
  } finally {
    // If this does not arrive, the lease ends by itself.
    await api.releaseLease({ params, signal: AbortSignal.timeout(RELEASE_TIMEOUT_MS) }).catch(() => {});
  }
}

/** Without a lease: reads fail with `snapshot_gone` once the snapshot is deleted. */
export function hubSnapshotReader(options: HubSnapshotOptions, rootId: string): SnapshotReader {
  return new SnapshotReader(
    new ChunkReader(hubPackStore(options), options.codec, new TreeCache(TREE_CACHE_BYTES)),
    rootId,
  );
}

function hubPackStore(options: HubSnapshotOptions): PackStore {
  const { api, jobId: job_id, runId: run_id, signal } = options;
  const readRange = async (hash: string, offset: number, length: number): Promise<Uint8Array> => {
    const headers = { range: `bytes=${offset}-${offset + length - 1}` };
    const response = await api.readPack({ params: { job_id, hash }, headers, signal });
    const body = await response.arrayBuffer().catch((error: unknown) => {
      throw connectionFailure(api.url, error, signal);
    });
    // A proxy may ignore the range.
    return response.status === 206
      ? new Uint8Array(body)
      : new Uint8Array(body).subarray(offset, offset + length);
  };
  const hasByte = (hash: string, offset: number): Promise<boolean> =>
    readRange(hash, offset, 1).then(
      () => true,
      (error: unknown) => {
        if (isTransient(error)) return false;
        throw error;
      },
    );
  let readablePack: string | undefined;
  const readPack = (hash: string, offset: number, length: number): Promise<Uint8Array> => {
    let failures = 0;
    return withRetry(options, async () => {
      try {
        const bytes = await readRange(hash, offset, length);
        readablePack = hash;
        return bytes;
      } catch (error) {
        if (!isTransient(error) || ++failures < FAILURES_BEFORE_PROBING) throw error;
        const isStoreUp = (): Promise<boolean> => hasByte(readablePack ?? hash, 0);
        const end = await findEarlyEnd(offset + length, (at) => hasByte(hash, at), isStoreUp);
        if (end === undefined) throw error;
        return end > offset ? readRange(hash, offset, end - offset) : new Uint8Array();
      }
    });
  };
  return {
    locate: (chunk_ids) =>
      withRetry(options, () => api.locateChunks({ params: { job_id, run_id }, body: { chunk_ids }, signal })),
    readPack: (hash, offset, length) =>
      readPack(hash, offset, length).catch((error: unknown) => {
        if (hasCode(error, "range_not_satisfiable")) return new Uint8Array();
        throw error;
      }),
  };
}
