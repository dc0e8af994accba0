import { describe, expect, it } from "vitest";
import { at } from "../retention/testing/history.ts";
import { parseSchedule } from "../schedule/schedule.ts";
import { DAY, HOUR } from "../time.ts";
import { planCopies, planPrimaries } from "./plan-copies.ts";
import { FOUR_TIERS, Site } from "./testing/site.ts";

const ZONE = "Europe/Berlin";
const START = at("2025-01-01T00:00:00Z");
const END = at("2026-01-01T00:00:00Z");
const site = (now = START) =>
  new Site({ time_zone: ZONE, snapmgmt: FOUR_TIERS, replicas: [{ target_id: "nas" }] }, now);
const times = (snapshots) => snapshots.map(({ ended_at }) => ended_at);

/** From the schedules alone: the last runs of each tier, as many as it keeps on that side. */
function promised(side) {
  const runs = FOUR_TIERS.tiers.flatMap(({ cron, keep }) => {
    const all = [];
    for (const run of parseSchedule(cron, ZONE).runsAfter(START)) {
      if (run > END) break;
      all.push(run);
    }
    return all.slice(all.length - keep[side]);
  });
  return [...new Set(runs)].sort((a, b) => a - b);
}

describe("four tiers", () => {
  it("end a year with exactly their counts on each side", () => {
    const job = site();
    job.runUntil(END - 2 * DAY, 72);
    job.runUntil(END);

    expect(times(job.on("local"))).toEqual(promised("local"));
    expect(times(job.on("nas"))).toEqual(promised("remote"));
    // Four Sundays are both daily and weekly, and five last Sundays both weekly and monthly.
    expect(job.on("local")).toHaveLength(10 + 14);
    expect(job.on("nas")).toHaveLength(30 + 20 + 12 - 4 - 5);
    const counted = planPrimaries(job).keep.flatMap(({ reasons }) => reasons.map(({ period }) => period));
    expect(counted).toEqual([...Array(10).fill("10min"), ...Array(14).fill("daily")]);
    expect(job.sent).toBe(365);
  });

  it("lose nothing while backups have stopped, and make up for them once", () => {
    const job = site();
    job.runUntil(START + 40 * DAY, 72);
    const before = structuredClone(job.snapshots);
    job.idleUntil(START + 400 * DAY);
    expect(job.snapshots).toEqual(before);
    expect(planCopies(job).wake_at).toBeNull();

    job.runUntil(job.now);
    const added = job.snapshots.filter(({ ended_at }) => ended_at > START + 40 * DAY);
    expect(added).toMatchObject([
      { name: "hf_job_TIERED_monthly_20260205_000000", tiers: ["10min", "daily", "weekly", "monthly"] },
    ]);
    expect(job.on("local")).toHaveLength(10 + 14 - 1);
  });

  it("hold what the replica will want while replication is down, and then catch up", () => {
    const [steady, broken] = [site(), site()];
    for (const job of [steady, broken]) job.runUntil(START + 20 * DAY, 72);
    const replicated = broken.idsOn("nas");
    broken.isReplicating = false;
    for (const job of [steady, broken]) job.runUntil(START + 80 * DAY, 72);
    expect(broken.idsOn("nas")).toEqual(replicated);

    const sentBefore = broken.sent;
    broken.isReplicating = true;
    broken.settle();
    expect(broken.idsOn("nas")).toEqual(steady.idsOn("nas"));
    expect(broken.idsOn("local")).toEqual(steady.idsOn("local"));
    expect(broken.sent - sentBefore).toBe(
      broken.idsOn("nas").filter((id) => !replicated.includes(id)).length,
    );
  });

  it("delete each copy at the time first forecast for it, across a change of the clocks", () => {
    const job = site(at("2025-03-20T00:00:00Z"));
    const forecasts = new Map();
    const removals = new Map();
    const pass = job.pass.bind(job);
    job.pass = () => {
      const result = pass();
      for (const { run_id, target_id, at } of result.destroy_at) {
        const key = `${run_id} ${target_id}`;
        if (at !== null) forecasts.set(key, new Set([...(forecasts.get(key) ?? []), at]));
      }
      for (const { run_id, target_id } of result.expired) removals.set(`${run_id} ${target_id}`, job.now);
      return result;
    };
    job.runUntil(job.now + 15 * DAY + 3 * HOUR);

    expect(removals.get(`run-${at("2025-03-20T02:00:00Z")} local`)).toBe(at("2025-04-03T01:00:00Z"));
    for (const [key, time] of removals) expect([...forecasts.get(key)]).toEqual([time]);
    expect([...forecasts.values()].filter((seen) => seen.size > 1)).toEqual([]);
    expect(planCopies(job).wake_at).toBe(job.now + 600);
  });
});
