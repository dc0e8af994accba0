import { type Candidate, checkTime, type RetentionSnapshot, toCandidates } from "./candidates.ts";
import { Planner } from "./planner.ts";
import type { RetentionPolicy } from "./policy.ts";
import type { RetentionReason, RetentionVerdict } from "./verdict.ts";

export type { RetentionSnapshot };

/** Both lists are newest first. Verdicts share their reasons: treat them as read-only. */
export interface RetentionPlan {
  keep: RetentionVerdict[];
  delete: RetentionVerdict[];
}

const EXPIRED: RetentionReason[] = [{ rule: "expired", message: "No rule keeps it." }];

/** Invariant: preview and apply are this one pure function of (snapshots, policy, now). */
export function planRetention(
  snapshots: readonly RetentionSnapshot[],
  policy: RetentionPolicy,
  now: number,
): RetentionPlan {
  checkTime(now, "now");
  return explainPlan(new Planner(policy), toCandidates(snapshots, policy), now);
}

export function explainPlan(planner: Planner, candidates: readonly Candidate[], now: number): RetentionPlan {
  const kept = new Map<Candidate, RetentionReason[]>();
  planner.choose(candidates, now, (candidate, rule, rank) => {
    const reasons = kept.get(candidate) ?? [];
    // One reason for each kind of rule bounds the plan's size. Unlike push, concat reserves no spare room.
    if (reasons.some((reason) => reason.rule === rule.name)) return;
    kept.set(candidate, reasons.concat(rule.explain(candidate, rank)));
  });

  const plan: RetentionPlan = { keep: [], delete: [] };
  for (const candidate of candidates) {
    const { run_id, ended_at, name } = candidate;
    const reasons = kept.get(candidate) ?? EXPIRED;
    const verdict = name === null ? { run_id, ended_at, reasons } : { run_id, ended_at, name, reasons };
    (reasons === EXPIRED ? plan.delete : plan.keep).push(verdict);
  }
  return plan;
}
