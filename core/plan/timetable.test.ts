import { describe, expect, it } from "vitest";
import { at } from "../retention/testing/history.ts";
import { DAY, HOUR } from "../time.ts";
import { FOUR_TIERS, planOf, Site, tier, tiered } from "./testing/site.ts";
import { dueRun, longestGap, nextRunAt } from "./timetable.ts";

const plain = (schedule, prefix) => planOf({ snapmgmt: { type: "plain", schedule, prefix } });
const SUNDAY = at("2025-06-15T03:00:00Z");

describe("dueRun", () => {
  it("gives tiers that are due together one snapshot, named after the rarest", () => {
    const plan = planOf({ snapmgmt: FOUR_TIERS });
    expect(dueRun(plan, "db", SUNDAY - 600, SUNDAY - 1)).toBeNull();
    expect(dueRun(plan, "db", SUNDAY - 600, SUNDAY)).toEqual({
      name: "hf_db_TIERED_weekly_20250615_030000",
      tiers: ["10min", "daily", "weekly"],
    });
    expect(dueRun(plan, "db", SUNDAY, SUNDAY + 600).tiers).toEqual(["10min"]);
  });

  it("shortens a long job name between characters", () => {
    for (const job of ["😀".repeat(100), `x${"😀".repeat(99)}`]) {
      const { name } = dueRun(planOf({ snapmgmt: FOUR_TIERS }), job, SUNDAY - 1, SUNDAY);
      expect(name.length).toBeLessThanOrEqual(200);
      expect(name).toMatch(/😀_TIERED_weekly_20250615_030000$/u);
    }
  });

  it("names a plain job's snapshots only if it has a prefix", () => {
    const names = [null, "auto", "auto_"].map((prefix) => dueRun(plain("1h", prefix), "db", 0, SUNDAY).name);
    expect(names).toEqual([null, "auto_20250615_030000", "auto_20250615_030000"]);
  });

  it.each(["plain", "ondemand", "manual"])("finds nothing for a %s job without a schedule", (type) => {
    const plan = planOf({ snapmgmt: { type } });
    expect([dueRun(plan, "db", 0, SUNDAY), nextRunAt(plan, 0), longestGap(plan, 0)]).toEqual([
      null,
      null,
      null,
    ]);
  });
});

it.each([
  ["2025-03-29", ["2025-03-29", "2025-03-30", "2025-03-31"]],
  ["2025-10-25", ["2025-10-25", "2025-10-26", "2025-10-27"]],
])("runs 02:30 once on each day around the clock change after %s", (day, days) => {
  const job = new Site(
    { time_zone: "Europe/Berlin", snapmgmt: { type: "plain", schedule: "30 2 * * *" } },
    at(day),
  );
  job.runUntil(at(day) + 2 * DAY + 12 * HOUR);
  const local = job.snapshots.map(({ ended_at }) =>
    new Date(ended_at * 1000).toLocaleString("sv", { timeZone: "Europe/Berlin" }),
  );
  expect(local.map((time) => time.slice(0, 10))).toEqual(days);
  expect([local[0], local[2]]).toEqual([`${days[0]} 02:30:00`, `${days[2]} 02:30:00`]);
});

it("finds the longest gap between runs", () => {
  expect(longestGap(plain("10m"), SUNDAY)).toBe(600);
  expect(longestGap(plain("*/5 9-16 * * 1-5"), SUNDAY + 2 * DAY)).toBe(2 * DAY + 16 * HOUR + 300);
  expect(longestGap(plain("every last sunday of the month"), SUNDAY)).toBe(35 * DAY);
  const snapmgmt = tiered(tier("a", "every monday", 1, 0), tier("b", "every thursday", 1, 0));
  expect(longestGap(planOf({ snapmgmt }), SUNDAY)).toBe(4 * DAY);
});
