import { HoldfastError } from "../errors.ts";
import { compilePattern } from "./pattern.ts";
import type { RetentionPolicy } from "./policy.ts";

/** The years 2 to 9998, whose dates have four digits in every time zone. */
const EARLIEST = -62_104_060_800;
const LATEST = 253_370_764_799;

export interface RetentionSnapshot {
  run_id: string;
  ended_at: number;
  name?: string | null;
  pinned?: boolean;
  /** `good` if absent. A snapshot that a person has accepted is good. */
  quality?: "good" | "partial" | "suspect";
  damaged?: boolean;
  awaiting_replica?: boolean;
}

/** A snapshot prepared for one policy. */
export interface Candidate {
  run_id: string;
  ended_at: number;
  name: string | null;
  pinned: boolean;
  /** 0 for good, 1 for partial, 2 for suspect, 3 for damaged. */
  doubt: number;
  awaitingReplica: boolean;
  /** Bit N is set if the name fails the pattern of the policy's rule N. */
  mismatches: number;
}

const DOUBT = { good: 0, partial: 1, suspect: 2, damaged: 3 };

/** Newest first. */
export function toCandidates(snapshots: readonly RetentionSnapshot[], policy: RetentionPolicy): Candidate[] {
  // Sorted first, so that the candidates lie in memory in the order in which each rule reads them.
  const candidates = snapshots.toSorted(newestFirst).map((snapshot): Candidate => {
    // However far ahead a snapshot is dated, it is simply kept.
    checkTime(Math.min(snapshot.ended_at, LATEST), "ended_at");
    return {
      run_id: snapshot.run_id,
      ended_at: snapshot.ended_at,
      name: snapshot.name ?? null,
      pinned: snapshot.pinned ?? false,
      doubt: DOUBT[snapshot.damaged ? "damaged" : (snapshot.quality ?? "good")],
      awaitingReplica: snapshot.awaiting_replica ?? false,
      mismatches: 0,
    };
  });
  // One pattern at a time, because each may cache megabytes of matching state.
  policy.rules.forEach((rule, index) => {
    if (rule.type === "not_replicated" || rule.regex === undefined) return;
    const matches = compilePattern(rule.regex);
    for (const candidate of candidates) {
      if (!matches(candidate.name ?? "")) candidate.mismatches |= 1 << index;
    }
  });
  return candidates;
}

export function matchesRule(candidate: Candidate, ruleIndex: number): boolean {
  return (candidate.mismatches & (1 << ruleIndex)) === 0;
}

/** Run ids sort by time, so within one second the greater id is the newer snapshot. */
export function newestFirst(a: RetentionSnapshot, b: RetentionSnapshot): number {
  return b.ended_at - a.ended_at || Number(b.run_id > a.run_id) - Number(b.run_id < a.run_id);
}

export function checkTime(time: number, field: string): void {
  if (time >= EARLIEST && time <= LATEST) return;
  throw new HoldfastError("invalid_request", `${field}: ${time} is not a time in Unix seconds.`);
}
