import { backupExcludes } from "../../../core/plan/filesystems.ts";
import { readableOf } from "../../../core/read/copies.ts";
import "../../zod-without-eval.ts";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { type BackupResult, firstOf } from "../../../core/backup/backup.ts";
import { type CacheStorage, FileCache } from "../../../core/backup/file-cache.ts";
import { type BackupPreview, previewBackup } from "../../../core/backup/preview.ts";
import { snapshotBaseline } from "../../../core/backup/snapshot-baseline.ts";
import { backUpToHub, type HubBackupOptions } from "../../../core/backup/to-hub.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { openSeal } from "../../../core/crypto/seal.ts";
import { hubSnapshotReader } from "../../../core/read/from-hub.ts";
import type { SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import { withRetry } from "../../../core/retry.ts";
import { blindSpotOf, type Way } from "../folders/blind-spots.ts";
import { HandleFolder } from "../folders/handles.ts";
import { type FolderMethods, remoteFolder } from "../folders/remote.ts";
import { SharedListings } from "../folders/shared-listings.ts";
import { type Helpers, startHelpers } from "../threads/helpers.ts";
import { connectToHub, throttled } from "../threads/hub.ts";
import { Peer } from "../threads/rpc.ts";
import { type BackupProgress, ProgressMeter } from "./progress.ts";
import { BrowserSource } from "./source.ts";
import { cacheStorage } from "./storage.ts";

/** A tab can be closed with no time to save, so little may depend on the last save. */
const CACHE_SAVE_INTERVAL_MS = 3000;

/** Fewer reads than the command has, so that reading begins while a slow listing still goes on. */
const CONCURRENCY = { reads: 2 };

export interface BackupRequest {
  jobId: string;
  key: JobKey | undefined;
  name: string;
  way: Way;
  /** Without one, the page serves the folder. */
  handle: FileSystemDirectoryHandle | undefined;
  /** Whether a size and a time that match the newest snapshot, or this browser's cache, spare a read. */
  trustsSnapshot: boolean;
  trustsCache: boolean;
}

export interface Comparison extends BackupPreview {
  previous: Snapshot | undefined;
  /** The previous snapshot came from a folder of this name. */
  isSameName: boolean;
}

interface PageMethods extends FolderMethods {
  onScan(files: number): void;
  onStart(runId: string): void;
  onProgress(progress: BackupProgress): void;
  onTrouble(reason: string | null): void;
}

const cancelled = new AbortController();
const page = new Peer<PageMethods>(self, { compare, backUp, cancel });
const hub = { ...connectToHub((reason) => void page.call("onTrouble", reason)), signal: cancelled.signal };

// One thread serves one chosen folder: its comparison, and then or meanwhile its backup.
let starting: Promise<Helpers> | undefined;
let shared: SharedListings | undefined;
let isComparing = false;

export type BackupMethods = { compare: typeof compare; backUp: typeof backUp; cancel: typeof cancel };

async function compare(request: BackupRequest): Promise<Comparison> {
  isComparing = true;
  try {
    return await compareWithNewest(request);
  } finally {
    isComparing = false;
    shared?.stopSharing();
  }
}

async function compareWithNewest(request: BackupRequest): Promise<Comparison> {
  const { options, previous, reader, isSameName } = await prepare(request);
  const cache = new FileCache(options.codec, request.trustsCache ? options.cacheStorage : undefined);
  await cache.load();
  const preview = await previewBackup({
    ...options,
    baseline: firstOf(cache, options.baseline),
    previous: reader,
    onAdvance: throttled(({ files }) => page.call("onScan", files)),
  });
  return { ...preview, previous, isSameName };
}

async function backUp(request: BackupRequest): Promise<BackupResult> {
  const { options } = await prepare(request);
  if (isComparing) shared?.startSharing();
  const storage = options.cacheStorage;
  const meter = new ProgressMeter();
  return backUpToHub({
    ...options,
    codec: meter.watching(options.codec),
    cacheStorage: request.trustsCache ? storage : { ...storage, load: async () => undefined },
    concurrency: CONCURRENCY,
    cacheSaveIntervalMs: CACHE_SAVE_INTERVAL_MS,
    origin: { client: "browser", host: "", path: request.name },
    onStart: (runId) => void page.call("onStart", runId),
    onProgress: throttled((progress) =>
      page.call("onProgress", meter.measure(progress, hub.uploadingBytes())),
    ),
  });
}

function cancel(): void {
  cancelled.abort();
}

interface Prepared {
  options: Omit<HubBackupOptions, "origin"> & { cacheStorage: CacheStorage };
  previous: Snapshot | undefined;
  reader: SnapshotReader | undefined;
  isSameName: boolean;
}

/** Anew for each walk, so that a backup never relies on what an earlier comparison saw. */
async function prepare({ jobId, key, name, way, handle, trustsSnapshot }: BackupRequest): Promise<Prepared> {
  const { api, signal } = hub;
  starting ??= startHelpers(key);
  const [{ codec, next }, job, previous] = await Promise.all([
    starting,
    withRetry(hub, () => api.getJob({ params: { job_id: jobId }, signal })),
    newestSnapshot(jobId, key),
  ]);
  const readable = previous && readableOf(previous);
  const reader = readable && hubSnapshotReader({ ...hub, codec, jobId }, readable);
  // A browser learns only a folder's name, not where it lies.
  const isSameName =
    previous?.source?.path.split(/[\\/]/).findLast(Boolean)?.normalize() === name.normalize();
  const baseline =
    previous && reader && isSameName && trustsSnapshot
      ? snapshotBaseline(reader, previous.started_at)
      : undefined;
  shared ??= new SharedListings(handle ? new HandleFolder(handle) : remoteFolder(page));
  const source = new BrowserSource(
    shared,
    blindSpotOf(way, navigator.userAgent),
    (reads) => next().call("read", reads),
    key?.id,
  );
  const options = {
    ...hub,
    jobId,
    codec,
    source,
    excludes: backupExcludes(job),
    rules: job.ignores,
    baseline,
    cacheStorage: cacheStorage(jobId, name),
  };
  return { options, previous, reader, isSameName };
}

async function newestSnapshot(job_id: string, key: JobKey | undefined): Promise<Snapshot | undefined> {
  const { api, signal } = hub;
  const query = { status: ["present" as const], limit: 1 };
  const [newest] = (await withRetry(hub, () => api.listSnapshots({ params: { job_id }, query, signal })))
    .items;
  if (!newest || !key) return newest;
  // A seal that does not open fails the comparison, but must not stand in the way of a backup.
  return { ...newest, ...(await openSeal(key, newest).catch(() => ({ source: null }))) };
}
