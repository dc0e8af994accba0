import { throwIfCancelled } from "./concurrency.ts";
import { type HoldfastError, hasCode } from "./errors.ts";
import type { Clock } from "./time.ts";

const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 10_000;

export interface RetryOptions {
  clock: Clock;
  /** How long one operation may wait, in all, between its tries. */
  patienceMs: number;
  signal?: AbortSignal;
  /** Marks a failure that is not to be retried, though it may pass. */
  isFinal?: (error: HoldfastError) => boolean;
  onRetry?: (error: HoldfastError, delayMs: number) => void;
}

export function isTransient(error: unknown): error is HoldfastError {
  if (hasCode(error, "store_failed"))
    return error.details?.kind !== "auth" && error.details?.kind !== "config";
  return hasCode(error, "hub_unreachable", "internal", "too_many_attempts");
}

/** Only for operations that are safe to repeat. */
export async function withRetry<Result>(
  options: RetryOptions,
  operation: () => Promise<Result>,
): Promise<Result> {
  // Waiting is counted, not the time of day, so a laptop that wakes up still gets its tries.
  let waited = 0;
  for (let ceiling = FIRST_DELAY_MS; ; ceiling = Math.min(MAX_DELAY_MS, ceiling * 2)) {
    throwIfCancelled(options.signal);
    try {
      return await operation();
    } catch (error) {
      if (!isTransient(error) || options.isFinal?.(error) || waited >= options.patienceMs) throw error;
      const delay = Math.min(ceiling * (0.5 + Math.random() / 2), options.patienceMs - waited);
      options.onRetry?.(error, delay);
      await options.clock.sleep(delay, options.signal);
      waited += Math.ceil(delay);
    }
  }
}

/** Calls `beat` at each interval for as long as `work` runs. A beat that fails is let go. */
export async function withHeartbeat<Result>(
  clock: Clock,
  intervalMs: number,
  beat: (stopped: AbortSignal) => Promise<unknown>,
  work: () => Promise<Result>,
): Promise<Result> {
  const stop = new AbortController();
  const beating = (async (): Promise<void> => {
    for (;;) {
      await clock.sleep(intervalMs, stop.signal);
      if (stop.signal.aborted) return;
      await beat(stop.signal).catch(() => {});
    }
  })();
  try {
    return await work();
  } finally {
    stop.abort();
    await beating;
  }
}
