// Times a retention preview of 10,000 and of 100,000 snapshots: node test/bench/retention.ts
import { planRetention, type RetentionSnapshot } from "../../core/retention/plan.ts";
import { retentionInput } from "../../core/retention/policy.ts";
import { HOUR } from "../../core/time.ts";

const NOW = 1_750_000_000;

// The yearly rule is never satisfied, so it reads the whole history.
const policy = retentionInput.parse({
  time_zone: "Europe/Berlin",
  keep_last: 10,
  keep_days: 7,
  keep_hourly: 48,
  keep_daily: 30,
  keep_weekly: 26,
  keep_monthly: 24,
  keep_yearly: 100,
  rules: [
    { type: "grid", grid: "1x1h(keep=all) | 24x1h | 35x1d | 6x30d", regex: "^auto_" },
    { type: "last_n", count: 20, regex: "^manual_" },
  ],
});

/** Hourly snapshots of mixed quality, scrambled by a stride that shares no factor with `count`. */
function history(count: number): RetentionSnapshot[] {
  return Array.from({ length: count }, (_, position) => {
    const age = (position * 7919) % count;
    return {
      run_id: `run-${count - age}`,
      ended_at: NOW - age * HOUR,
      name: `${age % 50 === 0 ? "manual" : "auto"}_${age}`,
      pinned: age % 997 === 0,
      quality: age % 101 === 0 ? "suspect" : age % 31 === 0 ? "partial" : "good",
    };
  });
}

function medianMilliseconds(snapshots: RetentionSnapshot[]): number {
  const time = (): number => {
    const start = performance.now();
    planRetention(snapshots, policy, NOW);
    return performance.now() - start;
  };
  const [, median = Number.NaN] = [time(), time(), time()].sort((a, b) => a - b);
  return median;
}

// Without a warm-up the smaller case would pay for compilation, and flatter the ratio.
medianMilliseconds(history(100_000));
const small = medianMilliseconds(history(10_000));
const large = medianMilliseconds(history(100_000));
console.log(` 10,000 snapshots: ${small.toFixed(1)} ms`);
console.log(`100,000 snapshots: ${large.toFixed(1)} ms`);
console.log(`ratio: ${(large / small).toFixed(1)}`);
