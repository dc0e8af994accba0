import type { RetentionSnapshot } from "../retention/candidates.ts";
import type { RetentionPolicy } from "../retention/policy.ts";
import type { JobPlan, Tier } from "./schema.ts";

export interface PlanCopy {
  target_id: string;
  role: "primary" | "replica";
  /** False while it is being deleted and after a delete on purpose: it is not sent again. */
  present: boolean;
  damaged?: boolean;
}

export interface PlanSnapshot extends RetentionSnapshot {
  tiers: readonly string[];
  expires_at: number | null;
  /** Without those that vanished, which are sent again. */
  copies: readonly PlanCopy[];
}

export interface PlanInput {
  plan: Pick<JobPlan, "time_zone" | "snapmgmt" | "replicas">;
  /** The job's own policy. */
  retention: RetentionPolicy;
  snapshots: readonly PlanSnapshot[];
  now: number;
}

export function tiersOf({ snapmgmt }: PlanInput["plan"]): readonly Tier[] {
  return snapmgmt.type === "tiered" ? snapmgmt.tiers : [];
}

/** Whether tiers prune it. A policy prunes the others. */
export function isTiered(snapshot: PlanSnapshot, { snapmgmt }: PlanInput["plan"]): boolean {
  return snapmgmt.type === "tiered" && snapshot.tiers.length > 0;
}

export function primaryOf({ copies }: PlanSnapshot): PlanCopy | undefined {
  return copies.find((copy) => copy.present && copy.role === "primary");
}

export function isReplicatedTo({ copies }: PlanSnapshot, targetId: string): boolean {
  return copies.some((copy) => copy.present && copy.role === "replica" && copy.target_id === targetId);
}

export function hasCopy({ copies }: PlanSnapshot): boolean {
  return copies.some((copy) => copy.present);
}

export function hasLapsed({ expires_at, pinned }: PlanSnapshot, now: number): boolean {
  return expires_at !== null && expires_at <= now && !pinned;
}
