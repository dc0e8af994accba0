import type { Clock } from "../../../core/time.ts";
import { HOURS, MINUTES, type Scheduler, SECONDS } from "./scheduler.ts";

/** Shared by a history's processes, so that all faults can end at once. */
export interface Weather {
  faultRate: number;
}

const FAULTS = {
  fails: 3,
  "succeeds and reports failure": 3,
  "reports failure and lands late": 1,
  "is slow": 4,
};

/** Something that can die or sleep: a client, a request in the Worker, an agent, one life of the object. */
export class Process {
  isAlive = true;
  /** How many of its calls are unanswered. */
  waiting = 0;
  /** Runs as each call is sent: the moment at which a crash does the most harm. */
  onCall = (_label: string): void => {};
  readonly name: string;
  readonly scheduler: Scheduler;
  readonly #weather: Weather;
  #wakesAt = 0;

  constructor(name: string, scheduler: Scheduler, weather: Weather) {
    this.name = name;
    this.scheduler = scheduler;
    this.#weather = weather;
  }

  log(what: string): void {
    this.scheduler.log(this.name, what);
  }

  /** True about `weight` times as often as a call has a fault. */
  isUnlucky(weight: number): boolean {
    return this.scheduler.random.chance(this.#weather.faultRate * weight);
  }

  sleepFor(milliseconds: number): void {
    this.#wakesAt = Math.max(this.#wakesAt, this.scheduler.now + milliseconds);
  }

  /** A dead process hears nothing more, so whatever it awaits goes no further. */
  after(delay: number, work: () => void): () => void {
    const { scheduler } = this;
    const run = (): void => {
      if (this.#wakesAt > scheduler.now) cancel = scheduler.after(this.#wakesAt - scheduler.now, run);
      else if (this.isAlive) work();
    };
    let cancel = scheduler.after(delay, run);
    return () => cancel();
  }

  /** A timer that repeats comes later each time. That is allowed, and keeps a long wait cheap. */
  newClock(): Clock {
    const repeats = new Map<number, number>();
    return {
      now: () => this.scheduler.now,
      sleep: (milliseconds, signal) =>
        new Promise((resolve) => {
          if (signal?.aborted) return resolve();
          const times = repeats.get(milliseconds) ?? 0;
          repeats.set(milliseconds, times + 1);
          const wake = (): void => {
            cancel();
            signal?.removeEventListener("abort", wake);
            resolve();
          };
          const cancel = this.after(Math.min(milliseconds * 4 ** times, 4 * HOURS), wake);
          signal?.addEventListener("abort", wake);
        }),
    };
  }

  /** Has `effect` happen elsewhere. Once sent, it lands whether or not its sender still lives. */
  call<Result>(label: string, effect: () => Result | Promise<Result>, faultWeight = 1): Promise<Result> {
    const { scheduler } = this;
    const { random } = scheduler;
    return new Promise((resolve, reject) => {
      if (!this.isAlive) return;
      const fault = this.isUnlucky(faultWeight) ? random.weighted(FAULTS) : undefined;
      if (fault) scheduler.count(`a call ${fault}`);
      const slowLeg = fault === "is slow" ? random.pick(["there", "back"]) : undefined;
      const answer = (settle: () => void): void =>
        void this.after(slowLeg === "back" ? longDelay(scheduler) : random.between(1, 20), () => {
          this.waiting--;
          settle();
        });
      const fail = (): void => answer(() => reject(new Error("Network connection lost.")));
      const land = async (): Promise<void> => {
        if (!this.isAlive) scheduler.count("a call lands after its sender died");
        this.log(`${label}${fault ? ` (${fault})` : ""}${this.isAlive ? "" : " (its sender is dead)"}`);
        const settle = await (async () => effect())().then(
          (value) => () => resolve(value),
          (error) => () => reject(error),
        );
        if (fault === "succeeds and reports failure") fail();
        else if (fault !== "reports failure and lands late") answer(settle);
      };

      this.waiting++;
      if (fault === "fails") this.log(`${label} (fails)`);
      if (fault === "fails" || fault === "reports failure and lands late") fail();
      const isLate = slowLeg === "there" || fault === "reports failure and lands late";
      if (fault !== "fails") scheduler.after(isLate ? longDelay(scheduler) : random.between(1, 20), land);
      this.onCall(label);
    });
  }
}

export const LONGEST_DELAY = 2 * HOURS;

/** Past the other clients' steps, past a lease, or past an upload's grace. */
function longDelay({ random }: Scheduler): number {
  const longest = random.pick([SECONDS, SECONDS, 3 * SECONDS, 3 * SECONDS, 30 * SECONDS, 8 * MINUTES]);
  return random.between(100, random.chance(0.05) ? LONGEST_DELAY : longest);
}
