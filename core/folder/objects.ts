import { damaged } from "../errors.ts";
import { failureKind, type TargetStore } from "../stores/store.ts";

/** Rooted at the run's folder. */
export type FolderStore = Pick<TargetStore, "put" | "get">;
export type ReadStore = Pick<TargetStore, "get">;

export const INDEX_NAME = "index.json";
export const DATA_FOLDER = "data";

/** Parts count from 1. */
export function partName(index: number): string {
  return `payload.part${String(index + 1).padStart(6, "0")}`;
}

/**
 * For a writer's look at a folder. Before a job's first backup, a store reports that the job's folder
 * is not there. If that is a real fault, the write that follows fails too.
 */
export function unlessNew(error: unknown): undefined {
  if (failureKind(error) !== "config") throw error;
}

/** Exactly that range, or `data_damaged`. */
export async function readRange(
  store: ReadStore,
  key: string,
  offset: number,
  length: number,
): Promise<Uint8Array> {
  const bytes = await store.get(key, { offset, length });
  if (!bytes) throw damaged(`${key} is missing from the copy's folder.`);
  if (bytes.length !== length) throw damaged(`${key} is truncated.`);
  return bytes;
}

/** Fails with `data_damaged` unless the object has this size. It reads one byte. */
export async function checkSize(store: ReadStore, key: string, size: number): Promise<void> {
  const offset = Math.max(0, size - 1);
  const tail = await store.get(key, { offset, length: 2 });
  if (!tail) throw damaged(`${key} is missing from the copy's folder.`);
  if (offset + tail.length < size) throw damaged(`${key} is truncated.`);
  if (offset + tail.length > size) throw damaged(`${key} is longer than it was written.`);
}
