import { LAST_SECOND } from "../api/schemas/common.ts";
import { newestFirst } from "../retention/candidates.ts";
import type { RetentionPlan } from "../retention/plan.ts";
import type { RetentionReason } from "../retention/verdict.ts";
import { sparedAsIntact } from "./intact.ts";
import { BEYOND_TIERS, judgePrimaries } from "./primaries.ts";
import { hardExpiryOf, heldBy, keptOn, wantedBy } from "./replicas.ts";
import type { Replica } from "./schema.ts";
import { isTiered, type PlanCopy, type PlanInput, primaryOf } from "./snapshot.ts";
import { keptByTiers, tierForecast } from "./tiers.ts";

export type { PlanInput };

interface CopyKey {
  run_id: string;
  target_id: string;
}

export interface CopyPlan {
  /** Oldest first. */
  expired: (CopyKey & { ended_at: number; reason: string })[];
  /** Newest first, since the latest data matters most if the link fails again. Any intact copy is a source. */
  replicate: CopyKey[];
  /** For every present copy. A time in the past means that the runs which would displace it are missing. */
  destroy_at: (CopyKey & { at: number | null })[];
  /** The earliest `destroy_at` still ahead. */
  wake_at: number | null;
}

/** What becomes of the copies on one side, by run id. */
interface Fates {
  /** The reason for each that goes now. */
  expired: Map<string, string>;
  destroyAt: Map<string, number>;
}

/** Invariant: preview and apply are one function. These are the verdicts that `planCopies` acts on. */
export function planPrimaries(input: PlanInput): RetentionPlan {
  const { awaited } = demandOf(input);
  const verdicts = judgePrimaries(input, awaited);
  const { spared } = fatesOf(input, verdicts, awaited);
  if (spared.size === 0) return verdicts;
  const reasons = new Map(input.snapshots.map((one) => [one.run_id, spared.get(primaryOf(one) as PlanCopy)]));
  const saved = verdicts.delete.flatMap((verdict) => {
    const reason = reasons.get(verdict.run_id);
    return reason ? [{ ...verdict, reasons: [reason] }] : [];
  });
  return {
    keep: [...verdicts.keep, ...saved].sort(newestFirst),
    delete: verdicts.delete.filter(({ run_id }) => !reasons.get(run_id)),
  };
}

/** What to delete and what to send now, for every type of snapshot management. */
export function planCopies(input: PlanInput): CopyPlan {
  const { wanted, awaited } = demandOf(input);
  const { sideOf, spared } = fatesOf(input, judgePrimaries(input, awaited), awaited);

  const result: CopyPlan = { expired: [], replicate: [], destroy_at: [], wake_at: null };
  for (const { run_id, ended_at, copies } of input.snapshots.toSorted(newestFirst)) {
    let hasSource = false;
    for (const copy of copies) {
      if (!copy.present) continue;
      const { target_id } = copy;
      const fates = spared.has(copy) ? undefined : sideOf(copy);
      const reason = fates?.expired.get(run_id);
      if (reason === undefined) hasSource ||= !copy.damaged;
      else result.expired.push({ run_id, target_id, ended_at, reason });
      const at = fates?.destroyAt.get(run_id) ?? Infinity;
      result.destroy_at.push({ run_id, target_id, at: at < LAST_SECOND ? at : null });
      if (at > input.now && at < (result.wake_at ?? LAST_SECOND)) result.wake_at = at;
    }
    if (!hasSource || !awaited.has(run_id)) continue;
    for (const [target_id, runIds] of wanted) {
      // Its primary may lie there, from before the job's target was changed.
      if (runIds.has(run_id) && !copies.some((copy) => copy.target_id === target_id))
        result.replicate.push({ run_id, target_id });
    }
  }
  result.expired.reverse();
  return result;
}

function fatesOf(
  input: PlanInput,
  verdicts: RetentionPlan,
  awaited: ReadonlySet<string>,
): { sideOf(copy: PlanCopy): Fates | undefined; spared: Map<PlanCopy, RetentionReason> } {
  const primaries = primaryFates(input, verdicts);
  const replicas = new Map(
    input.plan.replicas.map((one) => [one.target_id, replicaFates(one, input, awaited)]),
  );
  // A target that the job no longer names has no fates, so its copies are left alone.
  const sideOf = ({ role, target_id }: PlanCopy): Fates | undefined =>
    role === "primary" ? primaries : replicas.get(target_id);
  const spared = sparedAsIntact(
    input.snapshots,
    ({ run_id }, copy) => sideOf(copy)?.expired.has(run_id) ?? false,
  );
  return { sideOf, spared };
}

/** The run ids that each replica's target still needs, and that any does. */
function demandOf(input: PlanInput): { wanted: Map<string, Set<string>>; awaited: Set<string> } {
  const wanted = new Map(
    input.plan.replicas.map((one) => [
      one.target_id,
      new Set(wantedBy(one, input).map(({ run_id }) => run_id)),
    ]),
  );
  return { wanted, awaited: new Set([...wanted.values()].flatMap((runIds) => [...runIds])) };
}

function primaryFates(input: PlanInput, verdicts: RetentionPlan): Fates {
  const { type } = input.plan.snapmgmt;
  const expired = new Map(verdicts.delete.map(({ run_id, reasons }) => [run_id, reasons[0]?.message ?? ""]));
  const destroyAt = new Map<string, number>();
  if (type === "tiered") {
    const forecast = tierForecast(input.snapshots.filter(primaryOf), "local", input);
    for (const { run_id, reasons } of verdicts.keep) destroyAt.set(run_id, forecast(reasons));
  }
  for (const { run_id, expires_at, pinned } of input.snapshots) {
    if (expires_at !== null && !pinned && type !== "manual") destroyAt.set(run_id, expires_at);
  }
  return { expired, destroyAt };
}

/** Only copies that have arrived fill a slot, so a replica loses nothing while replication is down. */
function replicaFates(replica: Replica, input: PlanInput, awaited: ReadonlySet<string>): Fates {
  const { plan, now } = input;
  const fates: Fates = { expired: new Map(), destroyAt: new Map() };
  if (plan.snapmgmt.type === "manual") return fates;
  const held = heldBy(replica, input);
  const kept = keptOn(replica, held, input);
  const tiered = held.filter((snapshot) => isTiered(snapshot, plan));
  const tierReasons = keptByTiers(tiered, "remote", input);
  const forecast = tierForecast(tiered, "remote", input);

  for (const snapshot of held) {
    const { run_id } = snapshot;
    const hardExpiry = hardExpiryOf(snapshot, replica);
    const reasons = tierReasons.get(run_id);
    const at = reasons ? Math.min(hardExpiry, forecast(reasons)) : hardExpiry;
    if (at < Infinity) fates.destroyAt.set(run_id, at);

    if (hardExpiry <= now) fates.expired.set(run_id, "It has reached the replica's hard expiry.");
    else if (!kept.has(run_id) && (primaryOf(snapshot) || !awaited.has(run_id))) {
      const reason = isTiered(snapshot, plan) ? BEYOND_TIERS.message : "No rule of the replica keeps it.";
      fates.expired.set(run_id, reason);
    }
  }
  return fates;
}
