import { describe, expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../time.ts";
import { planRetention } from "./plan.ts";
import { NO_RETENTION } from "./policy.ts";
import { aged, at, ids, kept, NOW, plan, range, snapshot, survivors } from "./testing/history.ts";

const days = (ages) => aged(ages, DAY, "d");
const minutes = (ages) => aged(ages, MINUTE, "m");
const withAll = (snapshots, fields) => snapshots.map((item) => ({ ...item, ...fields }));
const named = (snapshots, name) => withAll(snapshots, { name });
const grid = (text, regex) => ({ rules: [{ type: "grid", grid: text, regex }] });

describe("counts", () => {
  test("keep_last and keep_days are a union, and the cutoff itself is kept", () => {
    const history = [...days([0, 1, 2, 9]), snapshot("just-out", NOW - 2 * DAY - 1)];
    expect(kept(history, { keep_last: 1, keep_days: 2 })).toEqual(["0d", "1d", "2d"]);
    expect(kept(history, { keep_last: 4, keep_days: 1 })).toEqual(["0d", "1d", "2d", "just-out"]);
  });

  test("within one second the greater id is newer", () => {
    const result = plan(
      ["b", "c", "a"].map((id) => snapshot(id, NOW)),
      { keep_daily: 1 },
    );
    expect([ids(result.keep), ids(result.delete)]).toEqual([["c"], ["b", "a"]]);
  });

  test("periods without a snapshot use no slot", () => {
    expect(kept(days([0, 50, 51, 400]), { keep_daily: 3 })).toEqual(["0d", "50d", "51d"]);
  });

  test("a verdict names each rule with its period and rank", () => {
    const result = plan(named(days([0, 1, 7]), "db"), { keep_daily: 1, keep_weekly: 2 });
    expect(result.keep[0].reasons.map(({ rule }) => rule)).toEqual(["keep_daily", "keep_weekly", "newest"]);
    expect(result.keep[1]).toEqual({
      run_id: "7d",
      ended_at: NOW - 7 * DAY,
      name: "db",
      reasons: [
        { rule: "keep_weekly", period: "2025-W23", rank: 2, message: "It stands for 2025-W23, week 2 of 2." },
      ],
    });
    expect(result.delete[0].reasons).toEqual([{ rule: "expired", message: "No rule keeps it." }]);
  });

  test("a year of backups with a prune after each leaves no promised period empty", () => {
    const policy = { time_zone: "America/New_York", keep_daily: 7, keep_weekly: 5, keep_monthly: 12 };
    const year = range(365 * 3).map((run) =>
      snapshot(`run-${run}`, at("2024-01-01T09:00Z") + run * 8 * HOUR),
    );
    let held = [];
    for (const next of year) held = survivors([...held, next], policy, next.ended_at);
    const reasons = plan(held, policy).keep.flatMap((verdict) => verdict.reasons);
    const periods = (rule) =>
      reasons
        .filter((reason) => reason.rule === rule)
        .map(({ period }) => period)
        .reverse();
    expect(periods("keep_daily")).toEqual(range(7, 24).map((day) => `2024-12-${day}`));
    expect(periods("keep_weekly")).toEqual(["2024-W49", "2024-W50", "2024-W51", "2024-W52", "2025-W01"]);
    expect(periods("keep_monthly")).toEqual(
      range(12, 1).map((month) => `2024-${String(month).padStart(2, "0")}`),
    );
  });
});

describe("grids and names", () => {
  test("each bucket keeps its oldest, and an age on an edge falls in the older bucket", () => {
    const history = minutes([0, 10, 59, 60, 90, 100, 119, 120, 150, 179, 180]);
    expect(kept(history, grid("1x1h(keep=all) | 1x1h(keep=2) | 1x1h"))).toEqual([
      "0m",
      "10m",
      "59m",
      "100m",
      "119m",
      "179m",
    ]);
  });

  test("a grid stands still while backups have stopped", () => {
    expect(kept(minutes([0, 20, 40, 70, 130]), grid("2x1h"), NOW + 99 * DAY)).toEqual(["0m", "40m", "70m"]);
  });

  test("a grid with a pattern starts at, and keeps, its youngest match", () => {
    const history = [
      ...named(minutes([0, 330]), "manual"),
      ...named(minutes([300, 310, 350, 365, 500]), "auto"),
    ];
    expect(kept(history, grid("2x1h", "^auto"))).toEqual(["0m", "300m", "350m", "365m"]);
  });

  test("patterns match anywhere in a name, and no name is an empty one", () => {
    const history = [...named(days([0, 1]), "auto"), ...named(days([2, 3]), "my_manual_x"), ...days([4])];
    expect(kept(history, { rules: [{ type: "regex", regex: "manual_" }] })).toEqual(["0d", "2d", "3d"]);
    expect(kept(history, { rules: [{ type: "regex", regex: "^a", negate: true }] })).toEqual([
      "0d",
      "2d",
      "3d",
      "4d",
    ]);
    expect(kept(history, { rules: [{ type: "last_n", count: 1, regex: "manual" }] })).toEqual(["0d", "2d"]);
  });

  test("not_replicated keeps what a replica lacks", () => {
    const history = [...days([0, 1]), ...withAll(days([2]), { awaiting_replica: true })];
    expect(kept(history, { rules: [{ type: "not_replicated" }] })).toEqual(["0d", "2d"]);
  });
});

describe("always kept", () => {
  test("everything, under a disabled policy or one without rules", () => {
    expect(kept(days([0, 1]), { enabled: false, keep_last: 1 })).toEqual(["0d", "1d"]);
    expect(planRetention(days([0, 1]), { ...NO_RETENTION, enabled: true }, NOW).delete).toEqual([]);
  });

  test.each([{ keep_last: 2 }, { keep_hourly: 2 }, grid("2x1h")])("a pin, using no slot of %j", (policy) => {
    const history = [...minutes([0, 61, 200]), ...withAll(minutes([30, 100, 999]), { pinned: true })];
    expect(kept(history, policy)).toEqual(["0m", "30m", "61m", "100m", "999m"]);
  });

  test("a snapshot more than five minutes ahead, using no slot", () => {
    const history = [snapshot("far", NOW * 1000), snapshot("ahead", NOW + 301), ...minutes([-5, 0])];
    expect(kept(history, { keep_last: 1, keep_yearly: 1 })).toEqual(["far", "ahead", "-5m"]);
  });

  test("the newest, when backups have stopped", () => {
    expect(kept(days(range(30, 40)), { keep_days: 30 })).toEqual(["40d"]);
  });
});

describe("doubtful snapshots", () => {
  test("empty snapshots of an unmounted source do not push out the full one", () => {
    const history = [...withAll(days([0, 1, 2, 3]), { quality: "suspect" }), ...days([4])];
    expect(kept(history, { keep_last: 3 })).toEqual(["0d", "1d", "2d", "4d"]);
    expect(kept(withAll(history, { quality: "good" }), { keep_last: 3 })).toEqual(["0d", "1d", "2d"]);
  });

  test("a later partial run does not take the day from a complete one", () => {
    const history = [
      snapshot("whole", at("2025-06-14T21:00Z")),
      snapshot("part", at("2025-06-14T23:00Z"), { quality: "partial" }),
    ];
    expect(kept(history, { keep_daily: 1 })).toEqual(["part", "whole"]);
  });

  test("a job whose every run is partial is pruned, but not in favour of suspect runs", () => {
    const history = [
      ...withAll(days([0, 1]), { quality: "suspect" }),
      ...withAll(days(range(9, 2)), { quality: "partial" }),
    ];
    expect(kept(history, { keep_last: 2 })).toEqual(["0d", "1d", "2d", "3d"]);
  });

  test("the newest good snapshot outlives keep_days while only partial ones follow", () => {
    const history = [...withAll(days([0, 20]), { quality: "partial" }), ...days([50, 60])];
    expect(kept(history, { keep_days: 7 })).toEqual(["0d", "50d"]);
  });
});

test("a time that is not one is refused", () => {
  expect(() => plan([snapshot("a", Number.NaN)], { keep_last: 1 })).toThrow(/^ended_at: NaN/);
  expect(() => plan([], { keep_last: 1 }, NOW * 1000)).toThrow(/^now: .*Unix seconds/);
});
