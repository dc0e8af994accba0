// A hub could claim that an encrypted job is plain, to be sent what it is not meant to read.
// So this browser keeps its own note of each encrypted job that it has created or unlocked.
import type { Job } from "../../core/api/schemas/jobs.ts";

/** The hub chooses a job's id, so it is noted by name too. */
export type JobName = Pick<Job, "id" | "name"> & { organizationId: string };

/** Fails where the browser stores nothing. A key's id is public. */
export function noteJob(job: JobName, keyId: string): void {
  for (const item of itemsOf(job)) localStorage.setItem(item, keyId);
}

export function forgetJob(job: JobName): void {
  for (const item of itemsOf(job)) if (read(item) !== null) localStorage.removeItem(item);
}

export function isNoted(jobId: string): boolean {
  return read(itemOf(jobId)) !== null;
}

/** Whether a note gives the job another key than the hub does, or one where the hub gives none. */
export function contradictsNote(job: JobName, claimedKeyId: string | undefined): boolean {
  return itemsOf(job)
    .map(read)
    .some((known) => known !== null && known !== claimedKeyId);
}

function itemsOf({ id, organizationId, name }: JobName): string[] {
  return [itemOf(id), itemOf(organizationId, name)];
}

function itemOf(...parts: string[]): string {
  return `holdfast encrypted job ${JSON.stringify(parts)}`;
}

function read(item: string): string | null {
  try {
    return localStorage.getItem(item);
  } catch {
    // Where storage is blocked, nothing was ever noted.
    return null;
  }
}
