import type { Command } from "commander";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { lockWithPassphrase, lockWithRecoveryKey } from "../../core/crypto/key-file.ts";
import { HoldfastError, hasCode } from "../../core/errors.ts";
import { nodeScrypt } from "../codec/cryptography.ts";
import type { Context, JobOnHub } from "../context.ts";
import { examples, jobOption, nonEmpty } from "../flags.ts";
import { forgetJob } from "../keys/known-jobs.ts";
import { removeSavedKey, saveKey } from "../keys/saved-keys.ts";

interface KeyFlags {
  job: string;
  newPassphraseFile?: string;
}

export function defineKey(program: Command, context: Context): void {
  const key = program
    .command("key")
    .description("change an encrypted job's passphrase or recovery key, or keep its key on this machine")
    .addHelpText("after", examples("holdfast key passphrase --job home", "holdfast key save --job home"));
  const define = (
    name: string,
    description: string,
    act: (flags: KeyFlags, context: Context) => Promise<void>,
  ): Command =>
    key
      .command(name)
      .description(description)
      .addOption(jobOption())
      .action((flags: KeyFlags) => act(flags, context));
  define("passphrase", "change the passphrase; no data is rewritten", changePassphrase).option(
    "--new-passphrase-file <file>",
    "holds the new one; otherwise HOLDFAST_NEW_PASSPHRASE does, or it is asked for",
    nonEmpty,
  );
  define("recovery", "replace the recovery key, and show the new one", replaceRecoveryKey);
  define("save", "keep the key on this machine, so that its backups need no passphrase", save);
  define("forget", "remove the saved key, and this machine's note that the job is encrypted", forget);
}

async function changePassphrase(flags: KeyFlags, context: Context): Promise<void> {
  const { api, params, key } = await unlock(flags.job, context);
  const chosen = await context.keyring.choose({
    file: flags.newPassphraseFile,
    flag: "--new-passphrase-file",
    variable: "HOLDFAST_NEW_PASSPHRASE",
    signal: context.signal,
  });
  const passphrase = await lockWithPassphrase(key, chosen, nodeScrypt);
  await api.changeKey({ params, body: { proof: key.proof, passphrase } });
  await context.output.result(params, () => ["The passphrase is changed. The recovery key stays as it was."]);
}

async function replaceRecoveryKey(flags: KeyFlags, context: Context): Promise<void> {
  const { api, params, key } = await unlock(flags.job, context);
  const { recovery, recoveryKey } = await lockWithRecoveryKey(key);
  await api.changeKey({ params, body: { proof: key.proof, recovery } });
  await context.output.result({ ...params, recovery_key: recoveryKey }, () => [
    "The earlier recovery key no longer works. The new one is shown only now:",
    `  ${recoveryKey}`,
  ]);
}

async function save({ job: name }: KeyFlags, context: Context): Promise<void> {
  const { api, login } = context.connect();
  // Either a token that backs up or one that reads will do.
  const job = await api.ensureJob({ body: { name, create: false } }).catch(async (error: unknown) => {
    if (!hasCode(error, "insufficient_scope")) throw error;
    return (await context.openJob(name)).job;
  });
  const path = await saveKey(required(await context.keyring.keyOf(login, { ...job, name }), name));
  await context.output.result({ job_id: job.id, path }, () => [
    `Saved the key in ${path}. Whoever can read that file can read the job's snapshots.`,
  ]);
}

async function forget({ job }: KeyFlags, { output }: Context): Promise<void> {
  const known = forgetJob(job);
  for (const { key_id } of known) await removeSavedKey(key_id);
  await output.result({ forgotten: known.length > 0 }, () => [
    `This machine ${known.length > 0 ? "has forgotten the" : "knows no"} encrypted job ${JSON.stringify(job)}.`,
  ]);
}

async function unlock(name: string, context: Context): Promise<JobOnHub & { key: JobKey }> {
  const hub = await context.unlockJob(name);
  return { ...hub, key: required(hub.key, name) };
}

function required(key: JobKey | undefined, name: string): JobKey {
  if (!key) throw new HoldfastError("conflict", `The job ${JSON.stringify(name)} is not encrypted.`);
  return key;
}
