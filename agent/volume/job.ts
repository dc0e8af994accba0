import { utf8 } from "../../core/bytes.ts";
import { throwIfCancelled } from "../../core/concurrency.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { withRetry } from "../../core/retry.ts";
import { type BucketAccess, objectPath } from "../../core/stores/s3/address.ts";
import { S3Bucket } from "../../core/stores/s3/bucket.ts";
import { failureKind } from "../../core/stores/store.ts";
import type { StoreAnswer, StoreRequest, StoreTransport } from "../../core/stores/transport.ts";
import { normalizeTextFile } from "../../core/text.ts";
import { type Clock, systemClock } from "../../core/time.ts";
import { type NodeTransportOptions, nodeTransport } from "../stores/transport.ts";
import { asVolumeFailure, volumeFailure } from "./failure.ts";

/** Enough to ride out a hiccup. Whoever started the job decides about longer outages. */
const PATIENCE_MS = 4000;
/** How long a job that was stopped may take to abort its upload. */
const GRACE_MS = 10_000;
const MAX_META_BYTES = 1024;

export type VolumeStep = "CHECK" | "UPLOAD" | "META" | "DOWNLOAD" | "VERIFY" | "EXTRACT" | "SYNC";

export interface VolumeJob extends NodeTransportOptions {
  access: BucketAccess;
  /** The archive's whole key in the bucket. */
  key: string;
  /** The volume. */
  folder: string;
  /** Called after each step that succeeded. */
  onStep?: (step: VolumeStep) => Promise<void> | void;
  clock?: Clock;
}

export interface Contents {
  /** Each name of a file with hard links counts. */
  files: number;
  /** Without the volume itself. */
  folders: number;
  bytes: number;
}

export interface VolumeArchive extends Contents {
  stored_bytes: number;
  sha256: string;
}

/** Every failure has one of the `VolumeCode`s in `details.code`. */
export async function withSession<Result>(
  job: VolumeJob,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  try {
    throwIfCancelled(job.signal);
    return await work(new Session(job));
  } catch (error) {
    throw asVolumeFailure(
      job.signal?.aborted ? new HoldfastError("cancelled", "The job was stopped.") : error,
    );
  }
}

/** Stopping the job cuts every request short, but not the DELETE that then aborts its upload. */
function transportOf(job: VolumeJob): StoreTransport {
  const transport = nodeTransport(job);
  const send = (url: string, request: StoreRequest): Promise<StoreAnswer> =>
    request.method === "DELETE" && job.signal?.aborted
      ? nodeTransport({ signal: AbortSignal.timeout(GRACE_MS) })(url, request)
      : transport(url, request);
  return Object.assign(send, { createHash: transport.createHash });
}

/** One run of a job against its bucket. */
export class Session {
  readonly bucket: S3Bucket;
  readonly metaKey: string;
  readonly #job: VolumeJob;

  constructor(job: VolumeJob) {
    this.#job = job;
    this.metaKey = `${job.key}.meta`;
    try {
      objectPath(job.key);
      this.bucket = new S3Bucket(job.access, { transport: transportOf(job) });
    } catch (error) {
      // Trying again would not mend a setting.
      throw volumeFailure("UNKNOWN", messageOf(error));
    }
  }

  /** For requests that are safe to repeat. */
  attempt<Result>(request: () => Promise<Result>): Promise<Result> {
    const { clock = systemClock, signal } = this.#job;
    const onRetry = (error: unknown): void => {
      if (failureKind(error) !== "network" && failureKind(error) !== "http") throw error;
    };
    return withRetry({ clock, signal, patienceMs: PATIENCE_MS, onRetry }, request);
  }

  async finishStep(step: VolumeStep): Promise<void> {
    await this.#job.onStep?.(step);
  }

  /** Undefined when there is no such object. */
  sizeOf(key: string): Promise<number | undefined> {
    return this.attempt(() => this.bucket.size(key));
  }

  async writeMeta(sha256: string): Promise<void> {
    await this.attempt(() => this.bucket.put(this.metaKey, utf8(`sha256:${sha256}`)));
  }

  /** The hash that the archive must have. */
  async readMeta(): Promise<string> {
    const bytes = await this.attempt(() =>
      this.bucket.get(this.metaKey, { offset: 0, length: MAX_META_BYTES }),
    );
    if (!bytes) throw volumeFailure("META_NOT_FOUND", "The archive has no .meta, so it may be incomplete.");
    const sha256 = /^\s*sha256:([0-9a-f]{64})\s*$/i.exec(normalizeTextFile(bytes))?.[1];
    if (!sha256)
      throw volumeFailure("CHECKSUM_MISMATCH", "The .meta does not hold sha256: and 64 hex digits.");
    return sha256.toLowerCase();
  }

  /** The parts must be read. */
  async openArchive(): Promise<AsyncIterable<Uint8Array>> {
    const parts = await this.bucket.stream(this.#job.key);
    if (!parts) throw archiveNotFound();
    return parts;
  }
}

export function archiveNotFound(): HoldfastError {
  return volumeFailure("ARCHIVE_NOT_FOUND", "The bucket has no archive under that key.");
}

export function checkHash(found: string, expected: string): void {
  if (found !== expected)
    throw volumeFailure(
      "CHECKSUM_MISMATCH",
      `The archive hashes to ${found}, but its .meta says ${expected}.`,
    );
}
