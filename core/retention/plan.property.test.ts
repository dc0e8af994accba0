import * as fc from "fast-check";
import { expect, test } from "vitest";
import {
  anyCount,
  anyHistory,
  anyPolicy,
  anyRule,
  ids,
  kept,
  NOW,
  plan,
  snapshot,
  survivors,
} from "./testing/history.ts";
import { retentionVerdict } from "./verdict.ts";

const holds = (...parts) =>
  fc.assert(fc.property(anyHistory, anyPolicy, ...parts), { seed: 1, numRuns: 400 });

test("every snapshot gets one verdict, with a reason", () =>
  holds((history, policy) => {
    const verdicts = Object.values(plan(history, policy)).flat();
    expect(ids(verdicts).sort()).toEqual(ids(history).sort());
    expect(retentionVerdict.array().parse(verdicts)).toEqual(verdicts);
  }));

test("a pin, a future date and the newest good time are never deleted", () =>
  holds((history, policy) => {
    const staying = survivors(history, policy);
    const isAhead = (item) => item.ended_at > NOW + 300;
    const safe = (items) => items.filter((item) => item.pinned || isAhead(item));
    const newestGood = (items) =>
      Math.max(
        ...items.filter((item) => item.quality === "good" && !isAhead(item)).map((item) => item.ended_at),
      );
    expect(safe(staying)).toEqual(safe(history));
    expect(newestGood(staying)).toBe(newestGood(history));
  }));

test("no later pass deletes more, however many of the deletes have run", () =>
  holds(fc.nat(60), (history, policy, putOff) => {
    const first = plan(history, policy);
    const left = new Set(ids([...first.keep, ...first.delete.slice(0, putOff)]));
    expect(plan(survivors(history, policy), policy).delete).toEqual([]);
    expect(
      kept(
        history.filter((item) => left.has(item.run_id)),
        policy,
      ),
    ).toEqual(ids(first.keep));
  }));

test("a second pass deletes nothing where a grid starts behind the newest snapshot", () => {
  const policy = { rules: [{ type: "grid", grid: "2x1h | 3x2h", regex: "^auto" }] };
  const property = fc.property(
    fc.uniqueArray(fc.integer({ min: 1, max: 500 }), { minLength: 20 }),
    (ages) => {
      const automatic = ages.map((age) => snapshot(`run-${age}`, NOW - age * 60, { name: "auto" }));
      const staying = survivors([snapshot("manual", NOW), ...automatic], policy);
      expect(plan(staying, policy).delete).toEqual([]);
    },
  );
  return fc.assert(property, { seed: 1 });
});

test("adding a rule or raising a count never deletes more", () =>
  holds(anyRule, anyCount, (history, policy, rule, [field, count]) => {
    const before = expect.arrayContaining(kept(history, policy));
    expect(kept(history, { ...policy, rules: [rule, ...policy.rules] })).toEqual(before);
    expect(kept(history, { ...policy, [field]: (policy[field] ?? 0) + count })).toEqual(before);
  }));

test("doubtful snapshots never displace better ones", () =>
  holds(fc.constantFrom(["good"], ["good", "partial"]), (history, policy, qualities) => {
    const better = history.filter((item) => qualities.includes(item.quality));
    expect(kept(history, policy)).toEqual(expect.arrayContaining(kept(better, policy)));
  }));

test("the order of the input is irrelevant", () =>
  holds((history, policy) => {
    expect(plan(history.toReversed(), policy)).toEqual(plan(history, policy));
  }));
