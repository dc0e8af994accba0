import { allItems } from "../api/client.ts";
import type { ImportChange, ImportResult } from "../api/schemas/packages.ts";
import { LATEST } from "../api/schemas/snapshots.ts";
import { hasCode } from "../errors.ts";
import { readableOf } from "../read/copies.ts";
import { type HubReadOptions, hubSnapshotReader, withHubSnapshot } from "../read/from-hub.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { withRetry } from "../retry.ts";
import { type AssembleOptions, assemble } from "./assemble.ts";
import { type CommitOptions, commitSnapshot } from "./commit.ts";
import { type MergeOptions, mergeSnapshots } from "./merge.ts";
import type { PackageSet } from "./package-set.ts";

/** How far back a job is searched for the pieces that packages leave out. */
const SEARCHED_SNAPSHOTS = 100;

/** Remakes the packages' snapshot before it is merged, and gives the new id for each old one. */
export type Transform = (
  incoming: SnapshotReader,
) => Promise<{ reader: SnapshotReader; ids: Record<string, string> }>;

export interface PlanImportOptions extends AssembleOptions, Omit<MergeOptions, "onChange"> {
  /** The snapshot to merge onto. */
  newest?: SnapshotReader;
  transform?: Transform;
  dryRun?: boolean;
  /** While the packages' chunks are checked. */
  onChecked?: (doneBytes: number) => void;
}

export interface ImportPlan {
  reader: SnapshotReader;
  result: Omit<ImportResult, "job_id">;
}

/** All of an import that changes nothing. After it, only the hub can make the import fail. */
export async function planImport(packages: PackageSet, options: PlanImportOptions): Promise<ImportPlan> {
  const { newest, transform, dryRun = false, signal } = options;
  const assembled = await assemble(packages, options);
  await packages.verify(signal, options.onChecked);
  const { reader: incoming, ids } = (await transform?.(assembled)) ?? { reader: assembled, ids: {} };
  const changes: ImportChange[] = [];
  const onChange = (change: ImportChange): unknown =>
    (dryRun || change.action === "skip") && changes.push(change);
  const { reader, counts } = await mergeSnapshots(newest, incoming, { ...options, onChange });
  const index = packages.newest.info.index;
  return { reader, result: { dry_run: dryRun, index, ...counts, changes, id_map: ids } };
}

/** Unless it is a dry run, stores the plan's snapshot. */
export async function carryOutImport(
  { reader, result }: ImportPlan,
  options: CommitOptions,
): Promise<ImportResult> {
  if (result.dry_run) return { job_id: options.jobId, ...result };
  const { summary, ...committed } = await commitSnapshot(reader, options);
  return { job_id: options.jobId, ...result, ...committed, ...summary };
}

/** Merges packages onto the job's newest snapshot, as a new one. */
export function importPackages(
  packages: PackageSet,
  options: CommitOptions & Omit<PlanImportOptions, "newest" | "snapshots">,
): Promise<ImportResult> {
  return withJobSnapshots(options, async ({ newest, snapshots }) =>
    carryOutImport(await planImport(packages, { ...options, newest, snapshots }), options),
  );
}

export interface JobState {
  /** Under a lease. Without them, the job has no snapshot. */
  newest?: SnapshotReader;
  newestRunId?: string;
  snapshots?: AsyncIterable<SnapshotReader>;
}

export async function withJobSnapshots<Result>(
  options: HubReadOptions,
  work: (state: JobState) => Promise<Result>,
): Promise<Result> {
  let hasBegun = false;
  try {
    return await withHubSnapshot({ ...options, runId: LATEST }, (newest, newestRunId) => {
      hasBegun = true;
      return work({ newest, newestRunId, snapshots: newestFirst(options, newest) });
    });
  } catch (error) {
    if (hasBegun || !hasCode(error, "not_found")) throw error;
    return work({});
  }
}

async function* newestFirst(options: HubReadOptions, newest: SnapshotReader): AsyncGenerator<SnapshotReader> {
  const { api, jobId, signal } = options;
  const roots = new Set([newest.rootId]);
  yield newest;
  const listed = allItems((cursor) =>
    withRetry(options, () => api.listSnapshots({ params: { job_id: jobId }, query: { cursor }, signal })),
  );
  for await (const snapshot of listed) {
    const readable = readableOf(snapshot);
    if (!readable || roots.has(readable.root)) continue;
    if (roots.add(readable.root).size > SEARCHED_SNAPSHOTS) return;
    yield hubSnapshotReader(options, readable);
  }
}
