import { z } from "zod";
import { HoldfastError } from "../errors.ts";
import { parseSchedule, type Schedule } from "../schedule/schedule.ts";
import { DAY, HOUR, MINUTE } from "../time.ts";
import {
  type Candidate,
  checkTime,
  newestFirst,
  type RetentionSnapshot,
  toCandidates,
} from "./candidates.ts";
import { explainPlan } from "./plan.ts";
import { Planner } from "./planner.ts";
import type { RetentionPolicy } from "./policy.ts";
import { retentionVerdict } from "./verdict.ts";

const MAX_DAYS = 3660;
/** Enough for a backup every minute for a year. */
const MAX_BACKUPS = 600_000;
const MAX_HELD = 100_000;
/** How often a rule may look at a snapshot. A count, because a Worker's clock stands still meanwhile. */
const WORK_BUDGET = 20_000_000;
/** Times between prunes that line up with the usual buckets. Others would leave buckets empty. */
const PRUNE_STEPS = [MINUTE, 5 * MINUTE, 10 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR];

export const retentionForecast = z.object({
  at: z.number().describe("The time that the forecast is for."),
  backups: z.int().describe("How many backups run until then."),
  keep: z
    .array(retentionVerdict)
    .describe("The snapshots held then, newest first. Ids of those yet to be made start with `forecast-`."),
  exact: z.boolean().describe("False if the dates in `keep` are approximate."),
  notes: z.array(z.string()).describe("Sentences on why the outcome may differ."),
});
export type RetentionForecast = z.infer<typeof retentionForecast>;

export interface ForecastRequest {
  snapshots: readonly RetentionSnapshot[];
  policy: RetentionPolicy;
  schedule: string;
  /** The schedule's zone; the policy's if absent. */
  time_zone?: string;
  now: number;
  days?: number;
  /** The name of the backups to come, for rules with a pattern. */
  name?: string | null;
}

/** The snapshots held after `days`, if every backup is good, is replicated and is followed by a prune. */
export function forecastRetention(request: ForecastRequest): RetentionForecast {
  const { policy, now, days = 365, name } = request;
  if (!Number.isInteger(days) || days < 1 || days > MAX_DAYS) {
    throw new HoldfastError("invalid_request", `days: A forecast covers 1 to ${MAX_DAYS} whole days.`);
  }
  const at = now + days * DAY;
  for (const time of [now, at]) checkTime(time, "now");
  const runs = runsBetween(parseSchedule(request.schedule, request.time_zone ?? policy.time_zone), now, at);

  const planner = new Planner(policy);
  const mismatches = toCandidates([{ run_id: "", ended_at: now, name }], policy)[0]?.mismatches ?? 0;
  const backup = (ended_at: number): Candidate => ({
    run_id: `forecast-${ended_at}`,
    ended_at,
    name: name ?? null,
    pinned: false,
    doubt: 0,
    awaitingReplica: false,
    mismatches,
  });
  let held = toCandidates(request.snapshots, policy);
  for (const candidate of held) candidate.awaitingReplica = false;

  // Only a grid's choices depend on when earlier prunes ran. For the other rules, batches change nothing.
  const hasGrid = policy.enabled && policy.rules.some((rule) => rule.type === "grid");
  let exact = true;
  for (let done = 0, batchSize = 1; done < runs.length; ) {
    const batch = runs.slice(done, done + batchSize);
    done += batch.length;
    if (hasGrid && batch.length > 1) exact = false;
    held = prune(planner, batch.reverse().map(backup).concat(held).sort(newestFirst), batch[0] ?? now);
    batchSize = hasGrid
      ? nextBatch(runs, done, affordableBatch(planner, held, runs.length))
      : Math.max(held.length, 1000);
  }

  const notes = [
    ...(exact
      ? []
      : ["There are too many backups to follow the grid through each, so its dates are approximate."]),
    ...limitNotes(policy, runs.length / days),
  ];
  return { at, backups: runs.length, keep: explainPlan(planner, held, at).keep, exact, notes };
}

function runsBetween(schedule: Schedule, after: number, until: number): number[] {
  const runs: number[] = [];
  for (const run of schedule.runsAfter(after)) {
    if (run > until) break;
    if (runs.push(run) > MAX_BACKUPS) throw tooLarge(`The schedule makes more than ${MAX_BACKUPS} backups`);
  }
  return runs;
}

function prune(planner: Planner, candidates: Candidate[], now: number): Candidate[] {
  const kept = new Set<Candidate>();
  planner.choose(candidates, now, (candidate) => kept.add(candidate));
  if (kept.size > MAX_HELD) throw tooLarge(`The job would hold more than ${MAX_HELD} snapshots`);
  return candidates.filter((candidate) => kept.has(candidate));
}

/** How many backups must share one prune for all the prunes to fit the budget. */
function affordableBatch(planner: Planner, held: Candidate[], backups: number): number {
  const pools = held.some((candidate) => candidate.doubt > 0) ? 3 : 1;
  return Math.ceil((held.length * (planner.ruleCount * pools + 2) * backups) / WORK_BUDGET);
}

/** The size of the batch that starts at `done`: about `size` or more, and ending on a round step. */
function nextBatch(runs: number[], done: number, size: number): number {
  if (size <= 1) return 1;
  const [first = 0, start = 0, last = 0] = [runs[0], runs[done], runs.at(-1)];
  const wanted = ((last - first) / runs.length) * size;
  const step = PRUNE_STEPS.find((seconds) => seconds >= wanted) ?? Math.ceil(wanted / DAY) * DAY;
  const until = start + ((last - start) % step);
  let end = done + 1;
  while ((runs[end] ?? Infinity) <= until) end++;
  return end - done;
}

function limitNotes(policy: RetentionPolicy, backupsPerDay: number): string[] {
  if (!policy.enabled || backupsPerDay <= policy.max_delete_per_day) return [];
  return [
    `The schedule makes about ${Math.round(backupsPerDay)} backups a day, but max_delete_per_day is ${policy.max_delete_per_day}. Raise it, or expired snapshots will pile up beyond this forecast.`,
  ];
}

function tooLarge(cause: string): HoldfastError {
  return new HoldfastError("invalid_request", `${cause}, which is too many to forecast. Ask for fewer days.`);
}
