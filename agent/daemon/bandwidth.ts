import { setMaxListeners } from "node:events";
import type { Clock } from "../../core/time.ts";

/** Unused time is made up for only this far, so that a quiet hour buys no burst. */
const BURST_MS = 100;

/** One budget for all that the agent sends and fetches. */
export class Bandwidth {
  #nodeLimit: number | null = null;
  /** Aborts when the limit changes, and for good when the agent stops. */
  #wake = newWake();
  readonly #ownLimit: number;
  readonly #clock: Clock;
  readonly #signal: AbortSignal;
  /** The time that earlier bytes still need. A debt, not a deadline, so that setting the clock stalls nothing. */
  #owedMs = 0;
  #countedAt: number;

  constructor(ownLimit: number | undefined, clock: Clock, signal: AbortSignal) {
    this.#ownLimit = ownLimit ?? Number.POSITIVE_INFINITY;
    this.#clock = clock;
    this.#signal = signal;
    this.#countedAt = clock.now();
    signal.addEventListener("abort", () => this.#wake.abort());
  }

  /** Bytes a second, as set on the hub. What waits under the former limit goes at once. */
  set nodeLimit(limit: number | null) {
    const former = this.#limit();
    this.#nodeLimit = limit;
    if (this.#limit() === former) return;
    this.#owedMs = 0;
    this.#wake.abort();
    if (!this.#signal.aborted) this.#wake = newWake();
  }

  /** Resolves when these bytes have had their time. */
  readonly throttle = async (bytes: number): Promise<void> => {
    const limit = this.#limit();
    if (limit === Number.POSITIVE_INFINITY) return;
    const now = this.#clock.now();
    const passedMs = Math.max(0, now - this.#countedAt);
    this.#countedAt = now;
    this.#owedMs = Math.max(-BURST_MS, this.#owedMs - passedMs) + (bytes * 1000) / limit;
    if (this.#owedMs >= 1) await this.#clock.sleep(this.#owedMs, this.#wake.signal);
  };

  #limit(): number {
    return Math.min(this.#ownLimit, this.#nodeLimit ?? Number.POSITIVE_INFINITY);
  }
}

function newWake(): AbortController {
  const wake = new AbortController();
  // Every transfer that waits listens to it.
  setMaxListeners(0, wake.signal);
  return wake;
}
