import type { FileTime } from "../../core/format/entry.ts";

/**
 * A time for Node's `utimes`, right to the microsecond. It is a string because Node turns a negative
 * number into "now", and a Date has only milliseconds.
 */
export function utimesArgument({ seconds, nanos }: FileTime): string {
  const nearest = seconds + nanos / 1e9;
  const step = Math.max(2 ** Math.floor(Math.log2(Math.abs(nearest))) * Number.EPSILON, 1e-9);
  // The nearest double may lie just outside the microsecond, and 1.001 would then read back as 1.000.
  const drift = Math.floor(nanosAfter(seconds, nearest) / 1000) - Math.floor(nanos / 1000);
  const canStepBack = drift > 0 && step < 1e-6;
  return String(drift < 0 ? nearest + step : canStepBack ? nearest - step : nearest);
}

/** How far past `seconds` libuv takes `time` to be. */
function nanosAfter(seconds: number, time: number): number {
  const whole = Math.trunc(time);
  return (whole - seconds) * 1e9 + Math.trunc((time - whole) * 1e9);
}
