import "../../zod-without-eval.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { type ByteString, fromBase64Url } from "../../../core/names.ts";
import { withHubSnapshot } from "../../../core/read/from-hub.ts";
import type { SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import type { RestoreProblem, RestoreSummary } from "../../../core/restore/report.ts";
import { runRestore } from "../../../core/restore/restore.ts";
import { type Helpers, startHelpers } from "../threads/helpers.ts";
import { connectToHub, throttled } from "../threads/hub.ts";
import { Peer } from "../threads/rpc.ts";
import { BrowserDestination } from "./destination.ts";
import { type Choice, levelOf, previewIntoFolder, type RestorePreview } from "./preview.ts";
import { zipOf } from "./zip-of.ts";

const WINDOW_BYTES = 8 * 1024 * 1024;

/** A folder of a snapshot. */
export interface Origin {
  jobId: string;
  runId: string;
  from: ByteString;
}

type Unlocked = Origin & { key: JobKey | undefined };
type Request = Unlocked & { root: FileSystemDirectoryHandle };

export interface RestoreProgress {
  done_entries: number;
  done_bytes: number;
}

/** `leftOver` were to be deleted, and are still there. */
export type RestoreResult = RestoreSummary & { leftOver: RestoreProblem[] };

interface PageMethods {
  onScan(entries: number): void;
  onProgress(progress: RestoreProgress): void;
  onTrouble(reason: string | null): void;
}

const methods = { preview, restore, zip, cancel };
export type RestoreMethods = typeof methods;

const cancelled = new AbortController();
const { signal } = cancelled;
const page = new Peer<PageMethods>(self, methods);
const hub = connectToHub((reason) => void page.call("onTrouble", reason));
let starting: Promise<Helpers> | undefined;

// One thread serves one preview, and then the restore that it showed.
const verified = new Map<ByteString, ByteString>();
let shown: RestorePreview | undefined;

async function preview(request: Request): Promise<RestorePreview> {
  const destination = await destinationAt(request);
  const onScan = throttled((entries: number) => page.call("onScan", entries));
  shown = await withSnapshot(request, (reader) =>
    previewIntoFolder({ reader, destination, from: request.from, signal }, onScan),
  );
  return shown;
}

async function restore(request: Request & { choice: Choice }): Promise<RestoreResult> {
  const destination = await destinationAt(request);
  const removable = new Set(shown?.[request.choice].changes.deleted.examples.map(({ path }) => path));
  const unseen = new Set<ByteString>();
  const mayRemove = ({ path }: { path: ByteString }): boolean => {
    if (!removable.has(path)) unseen.add(path);
    return removable.has(path);
  };
  const summary = await withSnapshot(request, (reader) =>
    runRestore({
      reader,
      destination,
      from: request.from,
      treeLevel: shown ? levelOf(request.choice, shown) : 1,
      mayRemove,
      windowBytes: WINDOW_BYTES,
      signal,
      onProgress: throttled((progress) => page.call("onProgress", progress)),
    }),
  );
  const isLeftOver = ({ raw_path }: RestoreProblem): boolean =>
    request.choice !== "keep" && [removable, unseen].some((paths) => paths.has(fromBase64Url(raw_path)));
  const { problems } = summary;
  return {
    ...summary,
    problems: problems.filter((one) => !isLeftOver(one)),
    leftOver: problems.filter(isLeftOver),
  };
}

function zip(request: Unlocked & { paths: ByteString[]; takenAt: number }): Promise<Blob> {
  return withSnapshot(request, (reader) => zipOf(reader, request.from, request.paths, request.takenAt));
}

function cancel(): void {
  cancelled.abort();
}

function helpersFor(key: JobKey | undefined): Promise<Helpers> {
  starting ??= startHelpers(key);
  return starting;
}

async function withSnapshot<Result>(
  { jobId, runId, key }: Unlocked,
  work: (reader: SnapshotReader) => Promise<Result>,
): Promise<Result> {
  return withHubSnapshot({ ...hub, codec: (await helpersFor(key)).codec, jobId, runId, signal }, work);
}

async function destinationAt({ root, key }: Request): Promise<BrowserDestination> {
  const { next } = await helpersFor(key);
  return new BrowserDestination({
    root,
    verified,
    signal,
    compareFiles: (files) => next().call("compare", files),
  });
}
