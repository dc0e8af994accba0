import * as fc from "fast-check";
import { expect, test } from "vitest";
import { DAY, HOUR } from "../time.ts";
import { forecastRetention, retentionForecast } from "./forecast.ts";
import { retentionInput } from "./policy.ts";
import { anyHistory, anyPolicy, at, ids, NOW, plan, range, snapshot, survivors } from "./testing/history.ts";

const forecast = (policy, schedule, rest = {}) =>
  forecastRetention({ snapshots: [], policy: retentionInput.parse(policy), schedule, now: NOW, ...rest });

test("a year of nightly backups leaves the promised days and months, and a pin", () => {
  const snapshots = [snapshot("pinned", NOW - DAY, { pinned: true }), snapshot("plain", NOW)];
  const policy = { time_zone: "Europe/Berlin", keep_daily: 2, keep_monthly: 2 };
  const result = retentionForecast.parse(forecast(policy, "every day at 3 AM", { snapshots }));
  expect(result).toMatchObject({ at: NOW + 365 * DAY, backups: 365, exact: true, notes: [] });
  const nights = ["06-15", "06-14", "05-31"].map((day) => `forecast-${at(`2026-${day}T03:00+02:00`)}`);
  expect(ids(result.keep)).toEqual([...nights, "pinned"]);
});

test("the schedule may have its own zone", () => {
  const { keep } = forecast({ keep_last: 1 }, "0 3 * * *", { time_zone: "Asia/Tokyo", days: 1 });
  expect(keep[0].ended_at).toBe(at("2025-06-16T03:00+09:00"));
});

test("it equals a real prune after each backup", () => {
  const property = fc.property(anyHistory, anyPolicy, (snapshots, policy) => {
    let held = snapshots.map((item) => ({ ...item, awaiting_replica: false }));
    for (const time of range(40, 1).map((run) => NOW + run * 6 * HOUR)) {
      held = survivors([...held, snapshot(`forecast-${time}`, time, { name: "auto_2" })], policy, time);
    }
    const result = forecast(policy, "6h", { snapshots, days: 10, name: "auto_2" });
    expect(result.exact).toBe(true);
    expect(result.keep).toEqual(plan(held, policy, result.at).keep);
  });
  return fc.assert(property, { seed: 3, numRuns: 100 });
});

test("a grid under a backup every minute is approximate, and says so", () => {
  const policy = {
    rules: [{ type: "grid", grid: "1x1h(keep=all) | 24x1h | 35x1d" }],
    max_delete_per_day: 2000,
  };
  const result = forecast(policy, "1m");
  expect(result).toMatchObject({
    backups: 525_600,
    exact: false,
    notes: [expect.stringContaining("approximate")],
  });
  // 60 snapshots in the first hour, and one in each of the other 59 buckets.
  expect(result.keep).toHaveLength(119);
});

test("it warns when the daily limit cannot keep up with the schedule", () => {
  expect(forecast({ keep_last: 1 }, "5m", { days: 2 }).notes).toEqual([
    expect.stringMatching(/288 backups a day, but max_delete_per_day is 200/),
  ]);
});

test.each([
  [{ keep_last: 1 }, "* * * * * *", 365, /more than 600000 backups/],
  [{ keep_days: 365 }, "1m", 365, /hold more than 100000 snapshots/],
  [{ keep_last: 1 }, "1h", 0, /^days:/],
  [{ keep_last: 1 }, "sometimes", 365, /not a schedule/],
])("%j with %s over %i days is refused", (policy, schedule, days, message) => {
  expect(() => forecast(policy, schedule, { days })).toThrow(message);
});
