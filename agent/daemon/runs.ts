import { setMaxListeners } from "node:events";
import type { Api } from "../../core/api/client.ts";
import { throwIfCancelled } from "../../core/concurrency.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { HoldfastError } from "../../core/errors.ts";
import { Allowance } from "../../core/link/allowance.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import { carryOut, refuse } from "../../core/link/work/carry-out.ts";
import type { RunLog, WorkPorts } from "../../core/link/work/ports.ts";
import { quoted } from "../../core/stores/keys.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import { CacheFile } from "../disk/cache-file.ts";
import { DiskDestination } from "../disk/destination.ts";
import { excludesFor } from "../disk/own-excludes.ts";
import { overlap } from "../disk/real-paths.ts";
import { DiskSource } from "../disk/source.ts";
import { cacheFolder } from "../hub/settings.ts";
import { formatDuration } from "../terminal/format.ts";
import { type Pool, ThreadPool } from "../threads/pool.ts";
import { archiveVolume } from "../volume/archive.ts";
import { restoreVolume } from "../volume/restore.ts";
import { verifyVolume } from "../volume/verify.ts";
import { withHooks } from "./hooks.ts";
import { type Machine, openStore } from "./machine.ts";

/** Many jobs are due at the same hour, and each backup holds several packs in memory. */
const MAX_BACKUPS_AT_ONCE = 4;

interface ActiveRun {
  order: WorkOrder;
  cancel: AbortController;
  /** The folder that it restores into. */
  destination?: string;
  /** Shared by a job's runs. The hub may send the next one while an after command still runs. */
  turn: Allowance;
}

/** The runs that this agent is carrying out. They outlast its connection. */
export class Runs {
  readonly #machine: Machine;
  readonly #api: Api;
  readonly #patienceMs: number;
  readonly #active = new Map<string, ActiveRun & { ended: Promise<void> }>();
  readonly #backups = new Allowance(MAX_BACKUPS_AT_ONCE);
  /** Only while a run is active, so that an idle agent holds no threads. */
  #pool: ThreadPool | undefined;

  constructor(machine: Machine, api: Api, patienceMs: number) {
    this.#machine = machine;
    this.#api = api;
    this.#patienceMs = patienceMs;
  }

  get activeIds(): string[] {
    return [...this.#active.keys()];
  }

  start(order: WorkOrder): void {
    if (this.#machine.signal.aborted) throw new HoldfastError("node_offline", "The agent is stopping.");
    if (this.#active.has(order.run_id)) return;
    const sibling = [...this.#active.values()].find((other) => other.order.job_id === order.job_id);
    const run: ActiveRun = { order, cancel: new AbortController(), turn: sibling?.turn ?? new Allowance(1) };
    this.#pool ??= new ThreadPool();
    const ended = this.#perform(run, this.#pool).finally(() => {
      this.#active.delete(order.run_id);
      if (this.#active.size > 0) return;
      this.#pool?.close();
      this.#pool = undefined;
    });
    this.#active.set(order.run_id, Object.assign(run, { ended }));
  }

  cancel(runId: string): void {
    this.#active.get(runId)?.cancel.abort();
  }

  /** Resolves when each has told the hub, and has run its after command. */
  async cancelAll(): Promise<void> {
    for (const runId of this.activeIds) this.cancel(runId);
    await Promise.all([...this.#active.values()].map((run) => run.ended));
  }

  async #perform(run: ActiveRun, threads: ThreadPool): Promise<void> {
    const { clock, log } = this.#machine;
    const { throttle } = this.#machine.bandwidth;
    const { order } = run;
    const { signal } = run.cancel;
    setMaxListeners(0, signal);
    const name = `${order.work.kind} ${order.run_id} of ${quoted(order.job_name)}`;
    const startedAt = clock.now();
    log(`Started the ${name}.`);
    const shared = { api: this.#api, clock, patienceMs: this.#patienceMs, signal };
    const withKey = (key: JobKey | undefined): Promise<string | undefined> => {
      const pool = threads.withKey(key);
      return carryOut(order, {
        ...shared,
        codec: threadedCodec(pool),
        logLocally: (message) => log(`Run ${order.run_id}: ${message}`),
        openStore: (access, folder) => openStore(this.#machine, access, folder, signal),
        withSource: this.#sourcePort(run, pool),
        openDestination: (path) => new DiskDestination(this.#claimDestination(run, path), pool),
        archiveVolume: (request) => archiveVolume({ ...request, clock, throttle }),
        verifyVolume: (request) => verifyVolume({ ...request, clock, throttle }),
        restoreVolume: (request) =>
          restoreVolume({ ...request, clock, throttle, folder: this.#claimDestination(run, request.folder) }),
      });
    };
    const failure = await this.#machine
      .keyFor(order)
      .then(withKey, (error: unknown) => refuse(order, shared, error));
    const took = formatDuration((clock.now() - startedAt) / 1000);
    log(failure === undefined ? `Finished the ${name} in ${took}.` : `The ${name} ended: ${failure}`);
  }

  #sourcePort({ cancel: { signal }, turn }: ActiveRun, pool: Pool): WorkPorts["withSource"] {
    const { folders, hooksFile, secretPaths, clock } = this.#machine;
    return async (order, runLog, use) => {
      const path = "path" in order.work ? order.work.path : "";
      const sourcePath = folders.forReading(path);
      const backUp = (): ReturnType<typeof use> => {
        throwIfCancelled(signal);
        // Checked again, since the before command may have made or mounted it.
        const real = folders.forReading(path);
        const source = new DiskSource(real, pool);
        const key = { url: this.#api.url, jobId: order.job_id, source: source.path };
        const cacheStorage = new CacheFile(cacheFolder(), key, clock);
        const secrets = excludesFor(real, secretPaths);
        return use(source, {
          folder: real,
          holdsSecret: secrets.length > 0,
          cacheStorage,
          excludes: [...cacheStorage.ownExcludes(), ...secrets],
        });
      };
      const log: RunLog = (level, kind, message) => {
        runLog(level, kind, message);
        // Without a command's output, which is for the run's log alone.
        this.#machine.log(`Run ${order.run_id}: ${message.replace(/ Its output ends:.*/s, "")}`);
      };
      const hooked = (): ReturnType<typeof use> =>
        hooksFile === undefined
          ? backUp()
          : withHooks({ file: hooksFile, order, sourcePath, log, clock, signal }, backUp);
      return turn.use(1, () => this.#backups.use(1, hooked));
    };
  }

  /** One restore could put a link where another is writing, and so lead it out of the allowed folders. */
  #claimDestination(run: ActiveRun, path: string): string {
    const real = this.#machine.folders.forWriting(path);
    if ([...this.#active.values()].some(({ destination }) => destination && overlap(destination, real))) {
      throw new HoldfastError(
        "conflict",
        `Another restore is writing to ${quoted(path)}. Try again after it.`,
      );
    }
    run.destination = real;
    return real;
  }
}
