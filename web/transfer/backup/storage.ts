// What this browser keeps about each job's backups, in IndexedDB. Losing it costs time, never data.
import type { CacheStorage } from "../../../core/backup/file-cache.ts";
import { concatBytes } from "../../../core/bytes.ts";

const STORE = "backups";

export interface RememberedFolder {
  name: string;
  handle?: FileSystemDirectoryHandle;
  /** From a backup's start until it succeeds or is cancelled. */
  unfinished?: {
    startedAt: number;
    runIds: string[];
    /** It was reading every file again, and must go on doing so. */
    distrustsSnapshot: boolean;
  };
}

export async function recallFolder(jobId: string): Promise<RememberedFolder | undefined> {
  return inStore<RememberedFolder>((store) => store.get(["folder", jobId])).catch(() => undefined);
}

export async function rememberFolder(jobId: string, folder: RememberedFolder): Promise<void> {
  await inStore((store) => store.put(folder, ["folder", jobId])).catch(() => {});
}

export async function forgetFolder(jobId: string): Promise<void> {
  await Promise.all([inStore((store) => store.delete(["folder", jobId])).catch(() => {}), dropCache(jobId)]);
}

export async function dropCache(jobId: string): Promise<void> {
  await inStore((store) => store.delete(["cache", jobId])).catch(() => {});
}

/** One for each job, and good only for the folder name under which it was saved. */
export function cacheStorage(jobId: string, folderName: string): CacheStorage {
  const key = ["cache", jobId];
  return {
    async load() {
      const saved = await inStore<{ folderName: string; bytes: Uint8Array } | undefined>((store) =>
        store.get(key),
      );
      return saved?.folderName === folderName ? saved.bytes : undefined;
    },
    async save(parts) {
      const gathered: Uint8Array[] = [];
      for await (const part of parts) gathered.push(part.slice());
      await inStore((store) => store.put({ folderName, bytes: concatBytes(gathered) }, key));
    },
  };
}

async function inStore<Result>(ask: (store: IDBObjectStore) => IDBRequest<Result>): Promise<Result> {
  const database = await new Promise<IDBDatabase>((resolve, reject) => {
    const opening = indexedDB.open("holdfast", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
  try {
    const transaction = database.transaction(STORE, "readwrite");
    const request = ask(transaction.objectStore(STORE));
    return await new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    });
  } finally {
    database.close();
  }
}
