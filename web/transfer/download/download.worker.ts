import { withHubPackage } from "../../../core/package/from-hub.ts";
import { readIndex } from "../../../core/patch/index-text.ts";
import "../../zod-without-eval.ts";
import { requireEntry } from "../../../core/browse/entries.ts";
import { throwIfCancelled } from "../../../core/concurrency.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { type ByteString, ROOT_PATH } from "../../../core/names.ts";
import { type HubSnapshotOptions, withHubSnapshot } from "../../../core/read/from-hub.ts";
import type { PlacedEntry } from "../../../core/read/snapshot-reader.ts";
import { streamFile } from "../../../core/read/stream-file.ts";
import { withRetry } from "../../../core/retry.ts";
import { zipSnapshot } from "../../../core/zip/snapshot-zip.ts";
import { indexIn } from "../packages/index-in.ts";
import { startHelpers } from "../threads/helpers.ts";
import { connectToHub, throttled } from "../threads/hub.ts";
import { Peer } from "../threads/rpc.ts";
import { crc32 } from "./crc32.ts";
import { blobOf, writeInto } from "./write.ts";

interface PackageOrder {
  jobName: string;
  /** An earlier snapshot's id, or a package or an index. Without one, the package is full. */
  base: string | File | undefined;
}

export type Wanted = { kind: "file" | "zip"; path: ByteString } | ({ kind: "package" } & PackageOrder);

export interface DownloadRequest {
  jobId: string;
  runId: string;
  key: JobKey | undefined;
  wanted: Wanted;
  /** Without one, the answer is a Blob. */
  into: FileSystemFileHandle | undefined;
}

export interface DownloadProgress {
  doneBytes: number;
  /** Absent while a package's content is read for the first time. */
  totalBytes?: number;
}

interface PageMethods {
  onProgress(progress: DownloadProgress): void;
  onTrouble(reason: string | null): void;
}

type Save = (parts: AsyncIterable<Uint8Array>, totalBytes: number) => Promise<Blob | undefined>;

const methods = { download, cancel };
export type DownloadMethods = typeof methods;

const cancelled = new AbortController();
const page = new Peer<PageMethods>(self, methods);
const hub = { ...connectToHub((reason) => void page.call("onTrouble", reason)), signal: cancelled.signal };
const report = throttled((progress: DownloadProgress) => page.call("onProgress", progress));

async function download({ jobId, runId, key, wanted, into }: DownloadRequest): Promise<Blob | undefined> {
  const { codec, plainCodec } = await startHelpers(key);
  const options = { ...hub, codec, jobId, runId };
  const save: Save = async (parts, totalBytes) => {
    const counted = counting(parts, totalBytes);
    if (into) return void (await writeInto(into, counted));
    // Stored content is never of a type that a browser runs.
    return blobOf(counted, wanted.kind === "file" ? "application/octet-stream" : "application/zip");
  };
  if (wanted.kind !== "package") return saveEntry(options, wanted.path, wanted.kind === "zip", save);
  const onRead = (doneBytes: number): void => report({ doneBytes });
  const base = wanted.base instanceof File ? await readIndex(await indexIn(wanted.base)) : wanted.base;
  return withHubPackage(
    { ...options, jobName: wanted.jobName, base, plainCodec, crc32, onRead },
    ({ parts, contentBytes }) => save(parts, contentBytes),
  );
}

function cancel(): void {
  cancelled.abort();
}

function saveEntry(
  options: HubSnapshotOptions,
  path: ByteString,
  asZip: boolean,
  save: Save,
): Promise<Blob | undefined> {
  const { api, jobId: job_id, signal } = options;
  return withHubSnapshot(options, async (reader, run_id) => {
    const top = await requireEntry(reader, path);
    if (top.kind === "file" && !asZip) return save(streamFile(reader, top), top.size);
    const { ended_at } = await withRetry(options, () =>
      api.getSnapshot({ params: { job_id, run_id }, signal }),
    );
    const entries = (): AsyncIterable<PlacedEntry[]> | PlacedEntry[][] =>
      top.kind === "dir" ? reader.walk(top, ROOT_PATH) : [[{ path: top.name, entry: top }]];
    const parts = zipSnapshot({ reader, entries, crc32, defaultTime: ended_at });
    return save(parts, top.kind === "symlink" ? 0 : top.size);
  });
}

async function* counting(parts: AsyncIterable<Uint8Array>, totalBytes: number): AsyncGenerator<Uint8Array> {
  let doneBytes = 0;
  for await (const part of parts) {
    throwIfCancelled(cancelled.signal);
    doneBytes = Math.min(totalBytes, doneBytes + part.length);
    report({ doneBytes, totalBytes });
    yield part;
  }
}
