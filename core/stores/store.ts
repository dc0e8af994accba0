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

export function storeFailure(kind: TaskErrorKind, message: string, cause?: unknown): HoldfastError {
  return new HoldfastError("store_failed", message, { details: { kind }, cause });
}

export function failureKind(error: unknown): TaskErrorKind {
  return taskErrorKind.catch("unknown").parse(hasCode(error, "store_failed") && error.details?.kind);
}
