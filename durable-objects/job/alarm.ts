import { rootMessageOf } from "../../core/errors.ts";
import { RETRY_DELAY } from "../../core/margins.ts";
import { type Clock, unixSeconds } from "../../core/time.ts";
import type { Chore } from "./context.ts";

/** Keeps one run of the alarm far below the limits on queries, subrequests and CPU time. */
const STEPS_PER_RUN = 25;
const FIRST_FAILURE_DELAY = 2;

export interface AlarmStorage {
  setAlarm(milliseconds: number): Promise<void>;
}

/** All of a job's timers, behind its one alarm. */
export class Alarm {
  readonly #storage: AlarmStorage;
  readonly #clock: Clock;
  readonly #chores: Chore[];
  readonly #failures = new Map<Chore, { count: number; retryAt: number }>();
  #setFor: number | null;
  #isRunning = false;

  /** `chores` are in order of priority. `setFor` is the alarm that is already set, in milliseconds. */
  constructor(storage: AlarmStorage, clock: Clock, chores: Chore[], setFor: number | null) {
    this.#storage = storage;
    this.#clock = clock;
    this.#chores = chores;
    this.#setFor = setFor;
  }

  /** Only ever moves the alarm closer: waking early is harmless. */
  arm(): void {
    // A run ends by arming, and is repeated if it never ends.
    if (this.#isRunning || (this.#setFor !== null && this.#setFor <= this.#clock.now())) return;
    const dueAt = Math.min(...this.#chores.map((chore) => this.#dueAt(chore)));
    if (dueAt !== Number.POSITIVE_INFINITY) this.wakeBy(dueAt);
  }

  /** Like `arm`, but asks no chore. The alarm's run does that. */
  wakeBy(dueAt: number): void {
    const time = Math.max(dueAt * 1000, this.#clock.now());
    if (this.#isRunning || (this.#setFor !== null && this.#setFor <= time)) return;
    this.#setFor = time;
    // Not awaited, so that it is stored together with the change that calls for it.
    void this.#storage.setAlarm(time);
  }

  /** Never throws, since the platform gives up on an alarm that keeps failing. */
  async run(): Promise<void> {
    this.#isRunning = true;
    try {
      for (let step = 0; step < STEPS_PER_RUN; step++) {
        const chore = this.#chores.find((candidate) => this.#dueAt(candidate) <= unixSeconds(this.#clock));
        if (!chore) break;
        await this.#step(chore);
        if (chore.isHeavy) break;
      }
    } finally {
      this.#isRunning = false;
      this.#setFor = null;
      this.arm();
    }
  }

  #dueAt(chore: Chore): number {
    return Math.max(chore.dueAt() ?? Number.POSITIVE_INFINITY, this.#failures.get(chore)?.retryAt ?? 0);
  }

  async #step(chore: Chore): Promise<void> {
    try {
      await chore.step();
      this.#failures.delete(chore);
    } catch (error) {
      const count = this.#failures.get(chore)?.count ?? 0;
      const delay = Math.min(RETRY_DELAY.longest, FIRST_FAILURE_DELAY * 2 ** count);
      this.#failures.set(chore, { count: count + 1, retryAt: unixSeconds(this.#clock) + delay });
      console.error(
        `The job's ${chore.name} step failed, and is tried again in ${delay} s: ${JSON.stringify(rootMessageOf(error))}`,
      );
    }
  }
}
