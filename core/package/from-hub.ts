import { Recutter } from "../crypto/recut.ts";
import { sourceOf } from "../crypto/seal.ts";
import type { Codec } from "../format/codec.ts";
import type { Index } from "../patch/index-text.ts";
import { indexOfItem, type SnapshotIndex } from "../patch/snapshot-index.ts";
import type { Digests } from "../patch/text.ts";
import { type HubSnapshotOptions, withHubSnapshot } from "../read/from-hub.ts";
import { withRetry } from "../retry.ts";
import { unixSeconds } from "../time.ts";
import type { Crc32 } from "../zip/writer.ts";
import { type Package, preparePackage } from "./export.ts";

export interface HubPackageOptions extends HubSnapshotOptions {
  jobName: string;
  /** An earlier snapshot's id, or an index. Without one, the package is full. */
  base: string | Index | undefined;
  /** Without a key. */
  plainCodec: Codec & Digests;
  crc32: Crc32;
  /** While an encrypted snapshot is read for its plain chunks. */
  onRead?: (doneBytes: number) => void;
}

/** A snapshot's index, under a lease. */
export function withHubIndex<Result>(
  options: HubSnapshotOptions & { digests: Digests; recutter?: Recutter },
  work: (index: SnapshotIndex, runId: string) => Promise<Result>,
): Promise<Result> {
  const { api, signal, jobId: job_id, digests, recutter } = options;
  return withHubSnapshot(options, async (reader, run_id) => {
    const item = await withRetry(options, () => api.getHistoryItem({ params: { job_id, run_id }, signal }));
    return work(indexOfItem((await recutter?.recut(reader)) ?? reader, item, digests), run_id);
  });
}

/** Makes a package on the client, and once it is saved, records it as the job's last export. */
export function withHubPackage<Result>(
  options: HubPackageOptions,
  save: (made: Package) => Promise<Result>,
): Promise<Result> {
  const { api, clock, signal, jobId, jobName, base, codec, plainCodec: digests, crc32, onRead } = options;
  // A package opens anywhere without a key, so its chunks are those of a plain job.
  const reading = {
    ...options,
    digests,
    recutter: codec.key && new Recutter({ codec: digests, signal, onRead }),
  };
  const write = (baseIndex: Index | undefined): Promise<Result> =>
    withHubIndex(reading, async (index, runId) => {
      const request = { params: { job_id: jobId, run_id: runId }, signal };
      const source = await sourceOf(await withRetry(options, () => api.getSnapshot(request)), codec.key);
      const origin = { hubUrl: api.url, jobName, jobId, runId, sourcePath: source?.path || null };
      const createdAt = unixSeconds(clock);
      const saved = await save(
        await preparePackage({ index, base: baseIndex, digests, origin, createdAt, crc32 }),
      );
      await withRetry(options, () => api.markExported(request));
      return saved;
    });
  return typeof base === "string" ? withHubIndex({ ...reading, runId: base }, write) : write(base);
}
