import { sourceOf } from "../../core/crypto/seal.ts";
import { HoldfastError } from "../../core/errors.ts";
import { assemble } from "../../core/package/assemble.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { openPackagesAt } from "../disk/packages.ts";
import type { ObjectLevelFlags } from "../object-level.ts";
import { type Pool, ThreadPool } from "../threads/pool.ts";

export interface SourceFlags extends ObjectLevelFlags {
  job?: string;
  package?: string[];
  from?: string;
  snapshot: string;
  treeLevel: TreeLevel;
}

/** From the hub, from a store, or from packages that are checked in full before anything is written. */
export async function withSnapshot<Result>(
  flags: SourceFlags,
  context: Context,
  work: (
    reader: SnapshotReader,
    origin: {
      run_id: string;
      job_id: string;
      sourcePath?: string | null;
      /** With the job's key, if it has one. */
      pool: Pool;
      checkDestination?(to: string): void;
    },
  ) => Promise<Result>,
): Promise<Result> {
  const { signal } = context;
  if (flags.from !== undefined) {
    const { openStored } = await import("../recover/from-store.ts");
    const { reader, manifest, ...rest } = await openStored(flags.from, flags, context);
    return work(reader, { ...manifest, sourcePath: manifest.source?.path, ...rest });
  }
  if (flags.package) {
    const pool = new ThreadPool();
    const packages = await openPackagesAt(flags.package, context.output);
    const reader = await assemble(packages, { codec: threadedCodec(pool), signal });
    await packages.verify(signal);
    const { runId, jobId, sourcePath } = packages.newest.info;
    return work(reader, { run_id: runId, job_id: jobId, sourcePath, pool });
  }
  const threads = new ThreadPool();
  threads.warmUp();
  const { api, direct, job, key } = await context.unlockJob(jobOf(flags));
  const pool = threads.withKey(key);
  const snapshot = {
    ...direct,
    codec: threadedCodec(pool),
    jobId: job.id,
    runId: flags.snapshot,
    onFallback: (_: string, cause: string) => context.output.warn(`Reading from another copy. ${cause}`),
  };
  return withHubSnapshot(snapshot, async (reader, run_id) => {
    const params = { job_id: job.id, run_id };
    return work(reader, {
      ...params,
      pool,
      sourcePath: flags.objectLevel ? (await sourceOf(await api.getSnapshot({ params }), key))?.path : null,
    });
  });
}

export function jobOf({ job }: SourceFlags): string {
  if (job === undefined) throw new HoldfastError("usage", "Give --job, --from or --package. See --help.");
  return job;
}
