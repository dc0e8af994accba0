import { toCandidates } from "../retention/candidates.ts";
import { compilePattern } from "../retention/pattern.ts";
import { isAhead, Planner } from "../retention/planner.ts";
import { addMonths } from "./expiry.ts";
import { withDamageOf } from "./intact.ts";
import type { Replica } from "./schema.ts";
import {
  hasCopy,
  hasLapsed,
  isReplicatedTo,
  isTiered,
  type PlanInput,
  type PlanSnapshot,
  tiersOf,
} from "./snapshot.ts";
import { keptByTiers } from "./tiers.ts";

/** The snapshots that a replica lacks, that its filters take, and that it would keep once it had them all. */
export function wantedBy(replica: Replica, input: PlanInput): PlanSnapshot[] {
  const { plan, snapshots, now } = input;
  const takes = compileFilters(replica, plan);
  const offered = snapshots.filter(
    (snapshot) =>
      !snapshot.copies.some((copy) => copy.role === "replica" && copy.target_id === replica.target_id) &&
      hasCopy(snapshot) &&
      takes(snapshot),
  );
  if (offered.length === 0 || plan.snapmgmt.type === "manual") return offered;
  const alive = offered.filter((snapshot) => !hasLapsed(snapshot, now));
  const kept = keptOn(replica, [...heldBy(replica, input), ...alive], input);
  return alive.filter((snapshot) => kept.has(snapshot.run_id));
}

export function heldBy({ target_id }: Replica, { snapshots }: PlanInput): PlanSnapshot[] {
  const held = snapshots.filter((snapshot) => isReplicatedTo(snapshot, target_id));
  return withDamageOf(held, (copy) => copy.target_id === target_id);
}

function compileFilters(replica: Replica, plan: PlanInput["plan"]): (snapshot: PlanSnapshot) => boolean {
  const remoteCounts = new Map(tiersOf(plan).map((tier) => [tier.name, tier.keep.remote]));
  const isManaged = ({ tiers, expires_at }: PlanSnapshot): boolean =>
    plan.snapmgmt.type !== "tiered" || expires_at !== null || tiers.some((name) => remoteCounts.get(name));
  const tests = replica.snap_filters.map((filter): typeof isManaged => {
    if (filter.type !== "regex") return filter.type === "all" ? () => true : isManaged;
    const matches = compilePattern(filter.regex);
    return ({ name }) => matches(name ?? "");
  });
  if (tests.length === 0) tests.push(isManaged);
  const staysLocal = ({ tiers }: PlanSnapshot): boolean =>
    tiers.length > 0 && tiers.every((name) => remoteCounts.get(name) === 0);
  return (snapshot) => !staysLocal(snapshot) && tests.some((test) => test(snapshot));
}

/** The run ids that a replica keeps if it holds `snapshots`. */
export function keptOn(replica: Replica, snapshots: readonly PlanSnapshot[], input: PlanInput): Set<string> {
  const { plan, now } = input;
  const alive = snapshots.filter((snapshot) => hardExpiryOf(snapshot, replica) > now);
  const tiered = alive.filter((snapshot) => isTiered(snapshot, plan));
  const kept = new Set(keptByTiers(tiered, "remote", input).keys());

  const others = alive.filter((snapshot) => !isTiered(snapshot, plan));
  const candidates = toCandidates(others, replica.retention);
  // Invariant: a replica never expires by time alone. Its clock stops at the newest copy that reached it.
  const newest = candidates.find((candidate) => !isAhead(candidate, now))?.ended_at ?? now;
  new Planner(replica.retention).choose(candidates, Math.min(now, newest), ({ run_id }) => kept.add(run_id));
  return kept;
}

/** Infinity if there is none. */
export function hardExpiryOf({ ended_at, pinned }: PlanSnapshot, { hard_expiry_months }: Replica): number {
  return hard_expiry_months === null || pinned ? Infinity : addMonths(ended_at, hard_expiry_months);
}
