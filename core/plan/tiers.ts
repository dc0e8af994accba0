import { type Candidate, toCandidates } from "../retention/candidates.ts";
import { isAhead, Planner } from "../retention/planner.ts";
import { NO_RETENTION } from "../retention/policy.ts";
import { filterRule, type Rule } from "../retention/rule.ts";
import { lastRule } from "../retention/rules.ts";
import type { RetentionReason } from "../retention/verdict.ts";
import { upcomingRuns } from "./schedules.ts";
import type { Tier } from "./schema.ts";
import { type PlanInput, type PlanSnapshot, tiersOf } from "./snapshot.ts";

export type Side = keyof Tier["keep"];

/** Why each snapshot stays, by run id. The others are beyond the count of every one of their tiers. */
export type Kept = Map<string, RetentionReason[]>;

/** Counts are of snapshots that exist, so time alone never takes a tier below its count. */
export function keptByTiers(snapshots: readonly PlanSnapshot[], side: Side, { plan, now }: PlanInput): Kept {
  const tiers = tiersOf(plan);
  const recorded = new Map(snapshots.map((snapshot) => [snapshot.run_id, snapshot.tiers]));
  const namesOf = (candidate: Candidate): readonly string[] => recorded.get(candidate.run_id) ?? [];
  const rules = tiers
    .filter((tier) => tier.keep[side] > 0)
    .map(({ name, keep }): Rule => {
      const rule = lastRule("tier", keep[side], ` in the tier ${name}`, (one) => namesOf(one).includes(name));
      return { ...rule, explain: (candidate, rank) => ({ period: name, ...rule.explain(candidate, rank) }) };
    });
  // Renaming a tier must not expire everything that it held.
  const orphaned = filterRule("tier", "It belongs to a tier that the job no longer has.", (candidate) =>
    namesOf(candidate).some((name) => !tiers.some((tier) => tier.name === name)),
  );

  const kept: Kept = new Map();
  new Planner([...rules, orphaned]).choose(
    toCandidates(snapshots, NO_RETENTION),
    now,
    (candidate, rule, rank) => {
      const reasons = kept.get(candidate.run_id) ?? [];
      const reason = rule.explain(candidate, rank);
      if (!reasons.some((other) => other.rule === reason.rule && other.period === reason.period))
        kept.set(candidate.run_id, [...reasons, reason]);
    },
  );
  return kept;
}

/**
 * Gives the time of the run that will push a copy out of the last of its tiers, or Infinity if that
 * cannot be told. It counts on from each tier's newest copy, so it moves only when a run is missed.
 */
export function tierForecast(
  snapshots: readonly PlanSnapshot[],
  side: Side,
  { plan, now }: PlanInput,
): (reasons: readonly RetentionReason[]) => number {
  const exits = new Map<string | undefined, (rank: number) => number | undefined>();
  for (const { name, cron, keep } of tiersOf(plan)) {
    const count = keep[side];
    let after = -Infinity;
    for (const snapshot of snapshots) {
      if (snapshot.tiers.includes(name) && !isAhead(snapshot, now))
        after = Math.max(after, snapshot.ended_at);
    }
    if (count === 0 || after === -Infinity) continue;
    const runs = upcomingRuns(cron, plan.time_zone, { after, count });
    exits.set(name, (rank) => runs[count - rank]);
  }
  return (reasons) => {
    // Being the newest or awaiting a replica is expected to pass sooner.
    const lasting = reasons.filter(({ rule }) => rule !== "newest" && rule !== "not_replicated");
    const times = lasting.map(({ period, rank = 0 }) => exits.get(period)?.(rank) ?? Infinity);
    return times.length > 0 ? Math.max(...times) : Infinity;
  };
}
