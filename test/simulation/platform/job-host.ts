import { JobObject } from "../../../durable-objects/job/job-object.ts";
import { BlockCopier } from "../../../worker/storage/block-copier.ts";
import { Inspector } from "../../../worker/storage/inspector.ts";
import type { Hub } from "./hub.ts";
import type { Process } from "./process.ts";
import { DAYS, MINUTES, SECONDS } from "./scheduler.ts";
import { sqlStorage } from "./sqlite.ts";

interface Life {
  process: Process;
  object: JobObject;
  started: Promise<unknown>;
  /** Tells those who wait for an answer that none will come. */
  callers: Set<() => void>;
}

/** What the platform does for a Durable Object: it makes it, keeps its alarm, and restarts it. */
export class JobHost {
  /** Stands around each operation, at the moment when the object carries it out. */
  observe = (_name: string, _args: unknown[], operation: () => unknown): unknown => operation();
  afterTransaction = (): void => {};
  isAlarmRunning = false;
  readonly #hub: Hub;
  #life: Life | undefined;
  #lives = 0;
  #alarmAt: number | null = null;
  #cancelAlarm = (): void => {};
  #isAlarmStopped = false;
  #lastRequestAt = 0;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  /** The `JOBS` binding. */
  binding(caller: Process) {
    const stub = {
      invoke: (...args) => this.#send(caller, args[1], (object) => object.invoke(...args)),
      nodeChanged: (...args) => this.#send(caller, "nodeChanged", (object) => object.nodeChanged(...args)),
    };
    return { getByName: () => stub };
  }

  /** Its memory is lost and its work goes no further. Calls that it has sent still land. */
  restart(): void {
    const life = this.#life;
    if (!life) return;
    const { scheduler } = this.#hub;
    life.process.log("RESTARTS");
    scheduler.count(life.process.waiting > 0 ? "the object restarts in mid-step" : "the object restarts");
    life.process.isAlive = false;
    this.#life = undefined;
    for (const abandon of life.callers) abandon();
    if (!this.isAlarmRunning) return;
    // The platform repeats an alarm that did not finish.
    this.isAlarmRunning = false;
    this.#setAlarm(scheduler.now + scheduler.random.between(1, 2 * SECONDS));
  }

  /** The object applies its migrations as it starts. */
  async migrate(): Promise<void> {
    await this.#live().started;
  }

  stopAlarm(): void {
    this.#isAlarmStopped = true;
    this.#cancelAlarm();
  }

  #send(caller: Process, label: string, use: (object: JobObject) => Promise<unknown>): Promise<unknown> {
    const deliver = () =>
      new Promise((resolve, reject) => {
        const life = this.#live();
        const abandon = () => reject(Object.assign(new Error("The object was reset."), { retryable: true }));
        life.callers.add(abandon);
        this.#lastRequestAt = this.#hub.scheduler.now;
        this.#scheduleAlarm();
        life.started
          .then(() => use(life.object))
          .then(resolve, reject)
          .finally(() => life.callers.delete(abandon));
      });
    return caller.call(`object: ${label}`, deliver, 0.3);
  }

  #setAlarm(time: number): void {
    this.#alarmAt = time;
    this.#scheduleAlarm();
  }

  /** An alarm may be late. An idle job's is, ever more, so that a week of hourly passes costs a few. */
  #scheduleAlarm(): void {
    const { scheduler } = this.#hub;
    this.#cancelAlarm();
    if (this.#alarmAt === null || this.isAlarmRunning || this.#isAlarmStopped) return;
    const wait = Math.max(0, this.#alarmAt - scheduler.now);
    const idle = Math.min(2 * DAYS, 12 * (scheduler.now - this.#lastRequestAt));
    const delay = Math.max(wait, wait > 30 * MINUTES ? idle : 0) + scheduler.random.between(1, 60);
    this.#cancelAlarm = scheduler.after(delay, () => void this.#runAlarm());
  }

  async #runAlarm(): Promise<void> {
    const life = this.#live();
    life.process.log("alarm");
    this.#alarmAt = null;
    this.isAlarmRunning = true;
    await life.started;
    await life.object.alarm();
    if (life !== this.#life) return;
    this.isAlarmRunning = false;
    this.#scheduleAlarm();
  }

  #live(): Life {
    this.#life ??= this.#start();
    return this.#life;
  }

  #start(): Life {
    const hub = this.#hub;
    const process = hub.newProcess(`object ${++this.#lives}`);
    const life = { process, callers: new Set() } as Life;
    process.onCall = () => {
      if (process.isUnlucky(0.4)) process.after(hub.scheduler.random.between(0, 30), () => this.restart());
    };
    let depth = 0;
    const storage = {
      sql: sqlStorage(hub.jobDatabase),
      getAlarm: async () => this.#alarmAt,
      setAlarm: async (time: number) => this.#setAlarm(time),
      transactionSync: (work) => {
        depth++;
        try {
          return hub.jobDatabase.transaction(work);
        } finally {
          if (--depth === 0) this.afterTransaction();
        }
      },
    };
    const state = {
      storage,
      exports: this.#exports(process),
      blockConcurrencyWhile(work) {
        life.started = work();
      },
    };
    const host = this;
    life.object = new (class extends JobObject {
      override assemble(owner) {
        const job = super.assemble(owner);
        for (const [name, operation] of Object.entries(job.operations))
          job.operations[name] = (...args) => host.observe(name, args, () => operation(...args));
        return job;
      }
    })(state, hub.envOf(process));
    return life;
  }

  /** The Worker's own entry points, which outlive the object that called them. */
  #exports(object: Process) {
    const hub = this.#hub;
    const enter = (label: string, args: unknown[], use: (env: object, args: unknown[]) => unknown) => {
      const worker = hub.newProcess("worker");
      const callBack =
        (announce) =>
        (...values) =>
          worker.call("object: announce", () => {
            if (!object.isAlive) throw new Error("The object was reset.");
            return announce(...values);
          });
      const passed = args.map((value) => (typeof value === "function" ? callBack(value) : value));
      return object.call(label, () => use(hub.envOf(worker), passed));
    };
    const copy = (owner, from, to, ...rest) =>
      enter("copy blocks", rest, async (env, args) => {
        const outcome = await new BlockCopier({}, env).copy(owner, from, to, ...args);
        if (outcome.value?.pack)
          hub.scheduler.count(from === to ? "packs are compacted" : "blocks are replicated");
        return outcome;
      });
    const call = (place, name, values) =>
      enter(`inspect: ${name}`, values, (env, args) => new Inspector({}, env).call(place, name, args));
    return { BlockCopier: { copy }, Inspector: { call } };
  }
}
