import * as fc from "fast-check";
import { DAY, HOUR, MINUTE } from "../../time.ts";
import { planRetention } from "../plan.ts";
import { retentionInput } from "../policy.ts";

export const at = (iso) => Date.parse(iso) / 1000;
export const NOW = at("2025-06-15T12:00:00Z");

export const snapshot = (run_id, ended_at, rest = {}) => ({ run_id, ended_at, ...rest });

/** One snapshot for each age, named `<age><suffix>`. */
export const aged = (ages, unit, suffix) => ages.map((age) => snapshot(`${age}${suffix}`, NOW - age * unit));
export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const ids = (verdicts) => verdicts.map((verdict) => verdict.run_id);

export const plan = (snapshots, input, now = NOW) =>
  planRetention(snapshots, retentionInput.parse(input), now);
export const kept = (snapshots, input, now = NOW) => ids(plan(snapshots, input, now).keep);

export function survivors(snapshots, input, now = NOW) {
  const staying = new Set(kept(snapshots, input, now));
  return snapshots.filter(({ run_id }) => staying.has(run_id));
}

/** Ages are multiples of a few units, so that ties and bucket edges are common. */
export const anyHistory = fc
  .array(
    fc.record({
      ended_at: fc
        .tuple(fc.integer({ min: -3, max: 40 }), fc.constantFrom(2 * MINUTE, 20 * MINUTE, 6 * HOUR, 20 * DAY))
        .map(([age, unit]) => NOW - age * unit),
      name: fc.constantFrom(null, "auto_1", "manual_1"),
      pinned: fc.nat(7).map((roll) => roll === 7),
      quality: fc.constantFrom("good", "good", "partial", "suspect"),
      awaiting_replica: fc.boolean(),
    }),
    { maxLength: 60, size: "max" },
  )
  .map((items) => items.map((item, index) => ({ run_id: `run-${index}`, ...item })));

const count = fc.integer({ min: 1, max: 5 });
const regex = fc.constantFrom(undefined, "^auto_", "manual");
const grid = fc.constantFrom("4x1h", "1x30m(keep=all) | 3x2h(keep=2) | 5x1d", "2x1d | 6x10m | 3x4w");

export const anyRule = fc.oneof(
  fc.record({ type: fc.constant("grid"), grid, regex }),
  fc.record({ type: fc.constant("last_n"), count, regex }),
  fc.record({ type: fc.constant("regex"), regex: fc.constant("^manual_"), negate: fc.boolean() }),
  fc.constant({ type: "not_replicated" }),
);

export const anyCount = fc.tuple(
  fc
    .constantFrom("last", "days", "hourly", "daily", "weekly", "monthly", "yearly")
    .map((kind) => `keep_${kind}`),
  count,
);

export const anyPolicy = fc
  .tuple(
    fc.array(anyCount, { maxLength: 3 }),
    fc.array(anyRule, { maxLength: 2 }),
    fc.constantFrom("UTC", "Pacific/Chatham", "America/St_Johns"),
  )
  .filter(([counts, rules]) => counts.length + rules.length > 0)
  .map(([counts, rules, time_zone]) => ({ ...Object.fromEntries(counts), rules, time_zone }));
