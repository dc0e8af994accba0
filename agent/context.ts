import type { Job } from "../core/api/schemas/jobs.ts";
import type { JobKey } from "../core/crypto/job-key.ts";
import type { Clock } from "../core/time.ts";
import type { Outcome } from "./exit-code.ts";
import { connect, type Hub } from "./hub/connect.ts";
import { findJob } from "./hub/find-job.ts";
import { type Login, resolveLogin } from "./hub/settings.ts";
import { Keyring } from "./keys/keyring.ts";
import { passphraseSource } from "./keys/passphrase.ts";
import type { Output } from "./terminal/output.ts";

/** Durations are in seconds. */
export interface GlobalFlags extends Partial<Login> {
  passphraseFile?: string;
  retryFor?: number;
  timeout: number;
}

export interface JobOnHub extends Hub {
  job: Job;
  params: { job_id: string };
}

export interface UnlockedJob extends JobOnHub {
  /** Undefined for a job that is not encrypted. */
  key: JobKey | undefined;
}

/** What every command is given. */
export class Context {
  readonly output: Output;
  readonly clock: Clock;
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal;
  readonly flags: () => GlobalFlags;
  /** For a command that ends with a result, but not in full success. */
  outcome: Outcome = "done";
  #keyring: Keyring | undefined;

  constructor(output: Output, clock: Clock, signal: AbortSignal, flags: () => GlobalFlags) {
    this.output = output;
    this.clock = clock;
    this.signal = signal;
    this.flags = flags;
  }

  get keyring(): Keyring {
    this.#keyring ??= new Keyring(passphraseSource(this.flags().passphraseFile, this.signal), (message) =>
      this.output.warn(message),
    );
    return this.#keyring;
  }

  connect(login: Login = resolveLogin(this.flags())): Hub {
    const { retryFor, timeout } = this.flags();
    return connect({
      ...login,
      clock: this.clock,
      signal: this.signal,
      idleMs: timeout * 1000,
      patienceMs: retryFor === undefined ? undefined : retryFor * 1000,
      warn: (message) => this.output.warn(message),
    });
  }

  async openJob(name: string): Promise<JobOnHub> {
    const hub = this.connect();
    const job = await findJob(hub.api, name);
    return { ...hub, job, params: { job_id: job.id } };
  }

  /** For a command that reads the job's content. Its codec is `threadedCodec(pool.withKey(key))`. */
  async unlockJob(name: string): Promise<UnlockedJob> {
    const hub = await this.openJob(name);
    return { ...hub, key: await this.keyring.keyOf(hub.login, { ...hub.job, name }) };
  }
}
