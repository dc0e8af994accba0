import { setImmediate } from "node:timers/promises";

const CALLS_PER_PAUSE = 256;

/**
 * Synchronous file calls are several times cheaper than the others, but the event loop must run now
 * and then, for answers from the hub and the threads, for signals and for the progress bar.
 */
export class Pacer {
  #calls = 0;

  /** Counts a call. It is a promise only when a pause is due. */
  pause(): Promise<void> | undefined {
    return ++this.#calls % CALLS_PER_PAUSE === 0 ? setImmediate() : undefined;
  }
}
