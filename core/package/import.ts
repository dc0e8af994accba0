import { allItems } from "../api/client.ts";
import type { ImportChange, ImportResult } from "../api/schemas/packages.ts";
import { LATEST } from "../api/schemas/snapshots.ts";
import { Recutter } from "../crypto/recut.ts";
import { sourceOf } from "../crypto/seal.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import type { ObjectLevel } from "../levels/levels.ts";
import { remakeAtLevel } from "../levels/remake.ts";
import { type ByteString, fromText, ROOT_PATH } from "../names.ts";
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

export interface PlanImportOptions extends AssembleOptions, Omit<MergeOptions, "onChange"> {
  /** The snapshot to merge onto. */
  newest?: SnapshotReader;
  /** Without one, everything is kept as it is. */
  objectLevel?: ObjectLevel;
  /** The absolute path that the job's root stands for. Without one, the packages' own. */
  rootPath?: string;
  dryRun?: boolean;
  /** The one that cut the packages' chunks. Needed when `codec` has a key. */
  plainCodec?: Codec;
  /** While the packages' chunks are checked. */
  onChecked?: (doneBytes: number) => void;
}

export interface ImportPlan {
  reader: SnapshotReader;
  result: Omit<ImportResult, "job_id">;
}

/** All of an import that changes nothing. After it, only the hub can make the import fail. */
export async function planImport(packages: PackageSet, options: PlanImportOptions): Promise<ImportPlan> {
  const { newest, objectLevel, under = ROOT_PATH, dryRun = false, signal } = options;
  if (objectLevel === 4 && under !== ROOT_PATH) {
    throw new HoldfastError(
      "invalid_request",
      "Object level 4 keeps the original paths, so it takes no subfolder.",
    );
  }
  const { codec, plainCodec = codec, snapshots = [], onChecked: onRead } = options;
  if (plainCodec.key) throw new HoldfastError("internal", "Packages are opened without a key.");
  const assembled = await assemble(packages, {
    ...options,
    codec: plainCodec,
    snapshots: codec.key ? new Recutter({ codec: plainCodec, signal }).recutAll(snapshots) : snapshots,
  });
  await packages.verify(signal, options.onChecked);
  const from = packages.newest.info.sourcePath;
  const root = fromText((options.rootPath ?? from ?? "").replace(/\/+$/, ""));
  const relocation = from ? { from: fromText(from), to: `${root}/${under}` as ByteString } : undefined;
  const { reader: remade, ids } = await remakeAtLevel(assembled, {
    ...options,
    codec: plainCodec,
    level: objectLevel ?? 4,
    relocation,
  });
  const incoming = codec.key ? await new Recutter({ codec, signal, onRead }).recut(remade) : remade;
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
  return withJobSnapshots(options, async ({ newest, newestRunId: run_id, snapshots }) => {
    const { api, jobId: job_id, signal } = options;
    const merged =
      run_id === undefined
        ? undefined
        : await withRetry(options, () => api.getSnapshot({ params: { job_id, run_id }, signal }));
    const source = merged && (await sourceOf(merged, options.codec.key));
    const rootPath = source?.path.startsWith("/") ? source.path : undefined;
    const origin = rootPath === undefined ? options.origin : { ...options.origin, path: rootPath };
    return carryOutImport(await planImport(packages, { ...options, newest, snapshots, rootPath }), {
      ...options,
      origin,
    });
  });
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

/** The path that an import records. Object level 4 takes it for the place that the snapshot came from. */
export function importedPath({ newest }: PackageSet, under: ByteString): string {
  return ((under === "" && newest.info.sourcePath) || `package ${newest.files.name}`).slice(0, 4096);
}
