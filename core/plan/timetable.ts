import { DAY } from "../time.ts";
import { scheduleOf, smallCache, upcomingRuns } from "./schedules.ts";
import type { JobPlan, Tier } from "./schema.ts";

const MAX_NAME_LENGTH = 200;
/** Enough runs to even out a schedule's rhythm, such as weekdays or the lengths of months. */
const SAMPLE_RUNS = 14;

type Timetable = Pick<JobPlan, "snapmgmt" | "time_zone">;

export interface DueRun {
  name: string | null;
  tiers: string[];
}

function schedulesOf({ snapmgmt }: Timetable): string[] {
  if (snapmgmt.type === "tiered") return snapmgmt.tiers.map((tier) => tier.cron);
  return snapmgmt.type === "plain" && snapmgmt.schedule !== null ? [snapmgmt.schedule] : [];
}

export function nextRunAt(plan: Timetable, after: number): number | null {
  const next = Math.min(...schedulesOf(plan).map((text) => scheduleOf(text, plan.time_zone).next(after)));
  return next < Infinity ? next : null;
}

/**
 * The one run that stands for everything due after `since` and up to `now`. So tiers that are due
 * together share a snapshot, and missed runs are made up once.
 */
export function dueRun(plan: Timetable, jobName: string, since: number, now: number): DueRun | null {
  const { snapmgmt, time_zone } = plan;
  const isDue = (text: string): boolean => scheduleOf(text, time_zone).next(since) <= now;
  if (snapmgmt.type === "plain") {
    const { schedule, prefix } = snapmgmt;
    if (schedule === null || !isDue(schedule)) return null;
    const name = prefix === null ? null : `${prefix}${/[_.-]$/.test(prefix) ? "" : "_"}${stamp(now)}`;
    return { name, tiers: [] };
  }
  if (snapmgmt.type !== "tiered") return null;

  const due = snapmgmt.tiers.filter((tier) => isDue(tier.cron));
  const [rarest] = due.toSorted((a, b) => periodOf(b, time_zone) - periodOf(a, time_zone));
  if (!rarest) return null;
  const start = snapmgmt.prefix === null ? "" : `${snapmgmt.prefix}_`;
  const end = `_TIERED_${rarest.name}_${stamp(now)}`;
  const job = jobName.slice(0, MAX_NAME_LENGTH - start.length - end.length).replace(/[\ud800-\udbff]$/, "");
  return { name: start + job + end, tiers: due.map((tier) => tier.name) };
}

const periods = smallCache<number>();

/** Measured from a fixed time, so that the same tiers always give the same name. */
function periodOf({ cron }: Tier, timeZone: string): number {
  return periods([cron, timeZone], () => {
    const runs = upcomingRuns(cron, timeZone, { after: 0, count: SAMPLE_RUNS, until: 7 * DAY });
    return (runs.at(-1) ?? 0) / runs.length;
  });
}

/** In UTC, so that names sort by time and none comes twice when clocks go back. */
function stamp(at: number): string {
  return new Date(at * 1000).toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
}

const gaps = smallCache<number>();

/** The most seconds between two runs in the weeks around `now`, or null without a schedule. */
export function longestGap(plan: Timetable, now: number): number | null {
  const texts = schedulesOf(plan);
  const next = nextRunAt(plan, now);
  if (next === null) return null;
  const after = (Math.floor(now / DAY) - 7) * DAY;
  const usual = gaps([plan.time_zone, after, ...texts], () => {
    const window = { after, count: SAMPLE_RUNS, until: after + 15 * DAY };
    const lists = texts.map((text) => upcomingRuns(text, plan.time_zone, window));
    const end = Math.min(...lists.map((runs) => runs.at(-1) ?? Infinity));
    const runs = lists.flatMap((list) => list.filter((run) => run <= end)).sort((a, b) => a - b);
    return runs.reduce((longest, run, index) => Math.max(longest, run - (runs[index - 1] ?? run)), 0);
  });
  return Math.max(usual, next - now);
}
