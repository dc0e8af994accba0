import type { KeyFile } from "../../core/api/schemas/keys.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { ADVISED_PASSPHRASE_LENGTH, createKey, type NewKey, unlockKey } from "../../core/crypto/key-file.ts";
import { HoldfastError } from "../../core/errors.ts";
import { shellQuote } from "../../core/shell-quote.ts";
import { nodeScrypt } from "../codec/cryptography.ts";
import { causeOf } from "../disk/errno.ts";
import type { Login } from "../hub/settings.ts";
import { knownKeyId, rememberJob } from "./known-jobs.ts";
import { choosePassphrase, type PassphraseSource, readPassphrase } from "./passphrase.ts";
import { savedKey } from "./saved-keys.ts";

/** A job as its hub describes it. */
export interface ClaimedJob {
  id: string;
  name: string;
  encryption?: KeyFile | null;
}

/** Gets the keys of encrypted jobs, and holds hubs to what this machine knows of them. */
export class Keyring {
  readonly #source: PassphraseSource;
  readonly #warn: (message: string) => void;
  readonly #unlocked = new Map<string, JobKey>();

  constructor(source: PassphraseSource, warn: (message: string) => void) {
    this.#source = source;
    this.#warn = warn;
  }

  /** Undefined for a plain job. Fails for one that this machine knows under another key, or as encrypted. */
  async keyOf(login: Login, job: ClaimedJob): Promise<JobKey | undefined> {
    const known = knownKeyId(login, job);
    if (known !== undefined && known !== job.encryption?.key_id)
      throw changedJob(job.name, job.encryption ? "it has another key" : "it is not");
    if (!job.encryption) return undefined;
    const key = await this.unlock(job.encryption, `The job ${JSON.stringify(job.name)}`);
    await this.remember(login, job, key);
    return key;
  }

  /** With a saved key, or else with the passphrase or the recovery key. */
  async unlock(file: KeyFile, subject: string): Promise<JobKey> {
    const key =
      this.#unlocked.get(file.key_id) ??
      (await savedKey(file.key_id)) ??
      (await unlockKey(file, await readPassphrase(this.#source, subject), nodeScrypt));
    this.#unlocked.set(key.id, key);
    return key;
  }

  async create(): Promise<NewKey> {
    const created = await createKey(await this.choose(this.#source), nodeScrypt);
    this.#unlocked.set(created.key.id, created.key);
    return created;
  }

  async choose(source: PassphraseSource): Promise<string> {
    const passphrase = await choosePassphrase(source);
    if (passphrase.length < ADVISED_PASSPHRASE_LENGTH)
      this.#warn(
        `A passphrase of fewer than ${ADVISED_PASSPHRASE_LENGTH} characters can be guessed by whoever has the data.`,
      );
    return passphrase;
  }

  async remember(login: Login, job: ClaimedJob, key: JobKey): Promise<void> {
    await rememberJob(login, job, key.id).catch((error: unknown) =>
      this.#warn(`This machine could not note that the job is encrypted: ${causeOf(error)}.`),
    );
  }
}

export function changedJob(name: string, claim: string): HoldfastError {
  return new HoldfastError(
    "job_encrypted",
    `This machine knows the job ${JSON.stringify(name)} as encrypted, but the hub says that ${claim}. Nothing was sent or read. ` +
      `If you replaced the job yourself, run: holdfast key forget --job ${shellQuote(name)}`,
  );
}
