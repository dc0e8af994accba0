import { type TaskErrorKind, taskErrorKind } from "../api/schemas/tasks.ts";
import { HoldfastError, hasCode } from "../errors.ts";

/** One job's folder on a target. Each method fails with `storeFailure`. */
export interface BlobStore {
  /** All or nothing. With `sha256`, the store refuses bytes that differ. */
  put(key: string, bytes: Uint8Array, sha256?: string): Promise<void>;
  /** Undefined when there is no such object. A range past the end comes back short. */
  get(key: string, range?: { offset: number; length: number }): Promise<Uint8Array | undefined>;
  has(key: string): Promise<boolean>;
  /** An object that is already gone counts as deleted. */
  delete(keys: string[]): Promise<void>;
}

/** A body that is too large to hold. Its parts add up to exactly `length`, or the put fails. */
export interface SizedStream {
  length: number;
  parts: AsyncIterable<Uint8Array>;
}

/** One page of what lies directly in a folder. A listing that was cut off is an error, never short. */
export interface Listing {
  objects: { name: string; size: number }[];
  folders: string[];
  /** Set when more follows. */
  cursor?: string;
}

/** A job's folder on an external target. Keys are plain names joined by `/`. */
export interface TargetStore extends BlobStore {
  /** Its server is told `sha256`, and checks it on arrival. Other stores check it before they send. */
  readonly passesHashOn?: boolean;
  put(key: string, body: Uint8Array | SizedStream, sha256?: string): Promise<void>;
  /** `""` is the job's folder. A folder that does not exist is empty. */
  list(folder: string, cursor?: string): Promise<Listing>;
  /**
   * Removes a folder and all in it, following no link. The object named `last`, directly inside it,
   * goes after everything else. Does bounded work: false means that it must be called again.
   */
  removeFolder(folder: string, last: string): Promise<boolean>;
  /** Fails as `config` when the job's folder is not there, as on a disk that is not mounted. */
  checkMounted(): Promise<void>;
}

export function storeFailure(kind: TaskErrorKind, message: string, cause?: unknown): HoldfastError {
  return new HoldfastError("store_failed", message, { details: { kind }, cause });
}

export function failureKind(error: unknown): TaskErrorKind {
  return taskErrorKind.catch("unknown").parse(hasCode(error, "store_failed") && error.details?.kind);
}
