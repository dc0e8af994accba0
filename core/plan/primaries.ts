import { LAST_SECOND } from "../api/schemas/common.ts";
import { newestFirst } from "../retention/candidates.ts";
import { planRetention, type RetentionPlan } from "../retention/plan.ts";
import type { RetentionReason } from "../retention/verdict.ts";
import { isoTime } from "../time.ts";
import { withDamageOf } from "./intact.ts";
import {
  hasCopy,
  hasLapsed,
  isReplicatedTo,
  isTiered,
  type PlanInput,
  type PlanSnapshot,
  primaryOf,
  tiersOf,
} from "./snapshot.ts";
import { keptByTiers } from "./tiers.ts";

const MANUAL: RetentionReason = { rule: "manual", message: "The job is manual, so nothing expires." };
const PINNED: RetentionReason = { rule: "pinned", message: "It is pinned." };
const AWAITED: RetentionReason = { rule: "not_replicated", message: "A replica still lacks it." };
const UNCONFIRMED: RetentionReason = {
  rule: "not_replicated",
  message: "Its tier keeps no local copies, but no replica has it.",
};
const LAPSED: RetentionReason = { rule: "expired", message: "Its expiry time has passed." };
export const BEYOND_TIERS: RetentionReason = {
  rule: "expired",
  message: "It is beyond the count of each of its tiers.",
};

/** A verdict for each snapshot that has its primary copy. A replica still needs those in `awaited`. */
export function judgePrimaries(input: PlanInput, awaited: ReadonlySet<string>): RetentionPlan {
  const { plan, retention, now } = input;
  const primaries = withDamageOf(input.snapshots.filter(primaryOf), (copy) => copy.role === "primary");
  const isManual = plan.snapmgmt.type === "manual";
  const undated = isManual ? [] : primaries.filter(({ expires_at }) => expires_at === null);

  const byPolicy = undated
    .filter((snapshot) => !isTiered(snapshot, plan))
    .map((snapshot) => (awaited.has(snapshot.run_id) ? { ...snapshot, awaiting_replica: true } : snapshot));
  const verdicts = planRetention(byPolicy, retention, now);
  if (byPolicy.length === primaries.length) return verdicts;

  const give = ({ run_id, ended_at, name }: PlanSnapshot, reasons: RetentionReason[]): void => {
    const list = reasons[0]?.rule === "expired" ? verdicts.delete : verdicts.keep;
    list.push({ run_id, ended_at, ...(name != null && { name }), reasons });
  };
  for (const snapshot of primaries) {
    if (isManual) give(snapshot, [MANUAL]);
    else if (snapshot.expires_at !== null) give(snapshot, [datedReason(snapshot, snapshot.expires_at, now)]);
  }

  const tiered = undated.filter((snapshot) => isTiered(snapshot, plan));
  const kept = keptByTiers(tiered, "local", input);
  const unconfirmed = lackingConfirmation(input);
  for (const snapshot of tiered) {
    // The newest is counted by its tiers, unless they all say `local: 0`: then it goes once it is replicated.
    const reasons = kept.get(snapshot.run_id)?.filter(({ rule }) => rule !== "newest") ?? [];
    if (awaited.has(snapshot.run_id)) reasons.push(AWAITED);
    else if (unconfirmed.has(snapshot.run_id)) reasons.push(UNCONFIRMED);
    give(snapshot, reasons.length > 0 ? reasons : [BEYOND_TIERS]);
  }
  return { keep: verdicts.keep.sort(newestFirst), delete: verdicts.delete.sort(newestFirst) };
}

function datedReason(snapshot: PlanSnapshot, expiresAt: number, now: number): RetentionReason {
  if (snapshot.pinned) return PINNED;
  if (hasLapsed(snapshot, now)) return LAPSED;
  const until = expiresAt < LAST_SECOND ? `until ${isoTime(expiresAt)}` : "for good";
  return { rule: "expires_at", message: `It was taken to be kept ${until}.` };
}

/**
 * Invariant: `local: 0` gives up a copy only for one on a replica. Where the job has no replica, or none
 * takes the snapshot, the tier's remote count is kept locally instead.
 */
function lackingConfirmation(input: PlanInput): Set<string> {
  const { plan, snapshots } = input;
  const remoteOnly = tiersOf(plan).flatMap(({ name, keep }) => (keep.local === 0 ? [name] : []));
  const pool = snapshots.filter((one) => hasCopy(one) && one.tiers.some((name) => remoteOnly.includes(name)));
  const kept = keptByTiers(pool, "remote", input);
  const lacking = pool.filter(
    (snapshot) =>
      kept.get(snapshot.run_id)?.some(({ period }) => period !== undefined && remoteOnly.includes(period)) &&
      !plan.replicas.some(({ target_id }) => isReplicatedTo(snapshot, target_id)),
  );
  return new Set(lacking.map(({ run_id }) => run_id));
}
