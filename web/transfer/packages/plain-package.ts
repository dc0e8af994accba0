import { Recutter } from "../../../core/crypto/recut.ts";
import { sourceOf } from "../../../core/crypto/seal.ts";
import type { Codec } from "../../../core/format/codec.ts";
import { type Package, preparePackage } from "../../../core/package/export.ts";
import { type Index, readIndex } from "../../../core/patch/index-text.ts";
import { indexOfItem, type SnapshotIndex } from "../../../core/patch/snapshot-index.ts";
import { type HubSnapshotOptions, withHubSnapshot } from "../../../core/read/from-hub.ts";
import { withRetry } from "../../../core/retry.ts";
import { unixSeconds } from "../../../core/time.ts";
import { crc32 } from "../download/crc32.ts";
import { indexIn } from "./index-in.ts";

export interface PackageOrder {
  jobName: string;
  /** An earlier snapshot's id, or a package or an index. Without one, the package is full. */
  base: string | File | undefined;
}

interface PlainPackageOptions extends HubSnapshotOptions, PackageOrder {
  plainCodec: Codec;
  onRead(doneBytes: number): void;
}

/** An encrypted snapshot's package opens anywhere without a key, so its chunks are those of a plain job. */
export async function withPlainPackage<Result>(
  options: PlainPackageOptions,
  save: (made: Package) => Promise<Result>,
): Promise<Result> {
  const { api, clock, signal, jobId, jobName, runId, base, plainCodec: digests, onRead } = options;
  const recutter = new Recutter({ codec: digests, signal, onRead });
  const requestFor = (run_id: string): Parameters<typeof api.getSnapshot>[0] => ({
    params: { job_id: jobId, run_id },
    signal,
  });
  const withIndex = (id: string, work: (index: SnapshotIndex) => Promise<Result>): Promise<Result> =>
    withHubSnapshot({ ...options, runId: id }, async (reader) => {
      const item = await withRetry(options, () => api.getHistoryItem(requestFor(id)));
      return work(indexOfItem(await recutter.recut(reader), item, digests));
    });
  const write = (baseIndex: Index | undefined): Promise<Result> =>
    withIndex(runId, async (index) => {
      const snapshot = await withRetry(options, () => api.getSnapshot(requestFor(runId)));
      const sourcePath = (await sourceOf(snapshot, options.codec.key))?.path || null;
      const origin = { hubUrl: api.url, jobName, jobId, runId, sourcePath };
      const createdAt = unixSeconds(clock);
      const saved = await save(
        await preparePackage({ index, base: baseIndex, digests, origin, createdAt, crc32 }),
      );
      await withRetry(options, () => api.markExported(requestFor(runId)));
      return saved;
    });
  if (typeof base === "string") return withIndex(base, write);
  return write(base && (await readIndex(await indexIn(base))));
}
