import { setImmediate as promisesSettled } from "node:timers/promises";
import { Random } from "./random.ts";

/** Times here are in milliseconds. */
export const SECONDS = 1000;
export const MINUTES = 60 * SECONDS;
export const HOURS = 60 * MINUTES;
export const DAYS = 24 * HOURS;

export const START = Date.UTC(2030, 0, 15, 12);
const MAX_EVENTS = 100_000;

export interface Violation {
  rule: string;
  message: string;
}

/**
 * The clock, and all that is due on it. One event runs at a time, with every promise that it settles,
 * so the seed decides each interleaving.
 */
export class Scheduler {
  now = START;
  violation: Violation | undefined;
  readonly random: Random;
  readonly trace: string[] = [];
  readonly counts: Record<string, number> = {};
  /** The next is last. */
  readonly #queue: { time: number; work: () => void }[] = [];
  #events = 0;

  constructor(seed: number) {
    this.random = new Random(seed);
  }

  /** Gives a function that calls it off. */
  after(delay: number, work: () => void): () => void {
    const event = { time: this.now + Math.max(0, Math.ceil(delay)), work };
    const queue = this.#queue;
    queue.splice(queue.findLastIndex(({ time }) => time > event.time) + 1, 0, event);
    return () => {
      if (queue.includes(event)) queue.splice(queue.indexOf(event), 1);
    };
  }

  wait(delay: number): Promise<void> {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  /** Stops early at a violation. False when nothing is left to run. */
  async runUntil(isDone: () => boolean): Promise<boolean> {
    for (await promisesSettled(); !this.violation && !isDone(); await promisesSettled()) {
      const event = this.#queue.pop();
      if (!event) return false;
      if (++this.#events > MAX_EVENTS) this.violate("progress", "The history does not come to rest.");
      this.now = event.time;
      event.work();
    }
    return true;
  }

  async finish(work: Promise<unknown>): Promise<void> {
    let isDone = false;
    work.then(
      () => {
        isDone = true;
      },
      (error) => this.violate("error", error.stack),
    );
    if (!(await this.runUntil(() => isDone))) this.violate("progress", "Something waits for ever.");
  }

  log(who: string, what: string): void {
    this.trace.push(`${(this.now - START) / SECONDS}\t${who}\t${what}`);
  }

  count(name: string, times = 1): void {
    if (times > 0) this.counts[name] = (this.counts[name] ?? 0) + times;
  }

  /** Recorded, not thrown, since the product would catch it. The first ends the history. */
  violate(rule: string, message: string): void {
    if (this.violation) return;
    this.violation = { rule, message };
    this.log("oracle", `BROKEN (${rule}): ${message}`);
  }
}
