import type { Api } from "../../core/api/client.ts";
import type { Job } from "../../core/api/schemas/jobs.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import type { NewKey } from "../../core/crypto/key-file.ts";
import { HoldfastError, hasCode } from "../../core/errors.ts";
import type { Context } from "../context.ts";
import type { Hub } from "../hub/connect.ts";
import { type ClaimedJob, changedJob } from "./keyring.ts";
import { knownKeyId } from "./known-jobs.ts";

export interface JobToWrite {
  job: Awaited<ReturnType<Api["ensureJob"]>>;
  key: JobKey | undefined;
  /** When the job has just been created with encryption. */
  recovery_key?: string;
}

/** The job of that name, created on first use, with its key. `encrypt` refuses a plain one. */
export async function ensureJob(
  hub: Hub,
  name: string,
  encrypt: boolean,
  context: Context,
): Promise<JobToWrite> {
  const { api, login } = hub;
  const create = !encrypt && knownKeyId(login, { name }) === undefined;
  let job = await api.ensureJob({ body: { name, ...(!create && { create }) } }).catch((error: unknown) => {
    if (create || !hasCode(error, "not_found")) throw error;
    if (!encrypt) throw changedJob(name, "there is no such job; --encrypt would create it anew");
  });
  if (!job) {
    const created = await context.keyring.create();
    job = await api.ensureJob({ body: { name, encryption: created.file } });
    // Otherwise another first backup was quicker.
    if (job.encryption?.key_id === created.key.id)
      return { job, key: created.key, ...(await welcomeKey(hub, job, created, context)) };
  }
  return { job, key: await keyToWrite(hub, { ...job, name }, encrypt, context) };
}

export async function keyToWrite(
  { login }: Hub,
  job: ClaimedJob,
  encrypt: boolean,
  { keyring }: Context,
): Promise<JobKey | undefined> {
  const key = await keyring.keyOf(login, job);
  if (key || !encrypt) return key;
  throw new HoldfastError(
    "conflict",
    `The job ${JSON.stringify(job.name)} is not encrypted, and that is settled when a job is created. Nothing was sent. Use a new name.`,
  );
}

export async function createJobOn(
  hub: Hub,
  settings: Parameters<Api["createJob"]>[0]["body"],
  encrypt: boolean,
  context: Context,
): Promise<Job & { recovery_key?: string }> {
  const created = encrypt ? await context.keyring.create() : undefined;
  const job = await hub.api.createJob({ body: { ...settings, encryption: created?.file } });
  return { ...job, ...(created && (await welcomeKey(hub, job, created, context))) };
}

/** At once, and on stderr too with --json: whatever fails next, the recovery key cannot be shown again. */
async function welcomeKey(
  { login }: Hub,
  job: ClaimedJob,
  { key, recoveryKey }: NewKey,
  { keyring, output }: Context,
): Promise<{ recovery_key: string }> {
  output.note(`The job ${JSON.stringify(job.name)} is encrypted. Its recovery key is shown only now:`);
  output.note(`  ${recoveryKey}`);
  output.note(
    "Print it, and keep it apart from this machine. Without it or the passphrase, nobody can restore.",
  );
  await keyring.remember(login, job, key);
  return { recovery_key: recoveryKey };
}
