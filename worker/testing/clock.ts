import { systemClock } from "../../core/time.ts";

/** Stands still until it is advanced. Sleeping takes real time. */
export function movableClock() {
  let now = Date.now();
  return {
    now: () => now,
    sleep: systemClock.sleep,
    advance(seconds: number) {
      now += seconds * 1000;
    },
  };
}
