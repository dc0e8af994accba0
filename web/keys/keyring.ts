// The keys of the jobs that are unlocked. They are in this tab's memory, and nowhere else.
import type { QueryKey } from "@tanstack/react-query";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { HoldfastError } from "../../core/errors.ts";
import { queryClient } from "../api/client.ts";
import { Store } from "../transfer/store.ts";
import { toastError } from "../ui/toast.tsx";
import { isNoted, type JobName, noteJob } from "./known-jobs.ts";

export const keyring = new Store<{ byJob: ReadonlyMap<string, JobKey> }>({ byJob: new Map() });

const lockListeners: ((jobId: string) => void)[] = [];

export function holdKey(job: JobName, key: JobKey): void {
  try {
    noteJob(job, key.id);
  } catch {
    toastError("This browser could not note that the job is encrypted: it stores nothing for this site.");
  }
  keyring.update({ byJob: new Map(keyring.get().byJob).set(job.id, key) });
}

/** For work that starts now. Undefined for a plain job. */
export function keyFor(jobId: string): JobKey | undefined {
  const key = keyring.get().byJob.get(jobId);
  if (key || !isNoted(jobId)) return key;
  throw new HoldfastError("job_encrypted", "The job is locked. Reload the page, and unlock it.");
}

/** Begins the key of each query whose answer may be decrypted, so that locking drops it. */
export function contentsKey(jobId: string): QueryKey {
  return ["contents", jobId];
}

/** For whatever else keeps a key, or names that were read with it. */
export function onLock(listener: (jobId: string) => void): void {
  lockListeners.push(listener);
}

/** A transfer that is under way has the key in its own threads, and runs to its end. */
export function lock(jobId: string): void {
  keyring.update({ byJob: new Map([...keyring.get().byJob].filter(([id]) => id !== jobId)) });
  queryClient.removeQueries({ queryKey: contentsKey(jobId) });
  for (const listener of lockListeners) listener(jobId);
}

export function lockAll(): void {
  for (const jobId of keyring.get().byJob.keys()) lock(jobId);
}
