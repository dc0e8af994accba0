// Runs in workerd, started with V8's --expose-gc and --expose-statistics.

/** Sampling takes at most about a quarter of the time. */
const PAUSE_FACTOR = 3;

let peak: number | undefined;
let nextAt = 0;

/** Milliseconds, which are no part of the hub's work. */
export let spentSampling = 0;

export function watchMemory(isOn: boolean): void {
  peak = isOn ? 0 : undefined;
  nextAt = 0;
}

export function peakMemory(): number | undefined {
  return peak;
}

/** Notes what survives a full collection: the whole isolate's heap, and its buffers. */
export function sampleMemory(): void {
  const start = performance.now();
  if (peak === undefined || start < nextAt) return;
  gc();
  const statistics: Record<string, number> = getV8Statistics();
  const heap = Object.entries(statistics).filter(([name]) => name.endsWith("_live_bytes"));
  const live = heap.reduce(
    (total, [, bytes]) => total + bytes,
    statistics.amount_of_external_allocated_memory,
  );
  peak = Math.max(peak, live);
  const spent = performance.now() - start;
  spentSampling += spent;
  nextAt = start + spent * (1 + PAUSE_FACTOR);
}
