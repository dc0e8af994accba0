import type { Candidate } from "./candidates.ts";
import { type GridTerm, parseGrid } from "./grid.ts";
import type { Rule } from "./rule.ts";
import type { RetentionReason } from "./verdict.ts";

/** Stands in for a bucket's number; those start at 1. */
const ANCHOR = 0;

export function gridRule(grid: string, matches: (candidate: Candidate) => boolean): Rule {
  const terms = parseGrid(grid);
  const reasons = new Map<number, RetentionReason>();
  return {
    name: "grid",
    choose(pool, keep): void {
      const anchor = pool.find(matches);
      if (!anchor) return;
      let termIndex = terms.length - 1;
      let bucket = ANCHOR;
      let taken = 0;
      for (let index = pool.length - 1; index >= 0; index--) {
        const candidate = pool[index];
        if (!candidate || candidate.pinned || !matches(candidate)) continue;
        const age = anchor.ended_at - candidate.ended_at;
        let term = terms[termIndex];
        while (term && age < term.fromAge) term = terms[--termIndex];
        if (!term || age >= term.toAge) continue;
        const own = term.bucketsBefore + Math.floor((age - term.fromAge) / term.bucketSeconds) + 1;
        taken = own === bucket ? taken + 1 : 1;
        bucket = own;
        if (taken <= term.keep) keep(candidate, bucket);
      }
      // Deleting the anchor would shift every bucket, and the next pass would delete more.
      keep(anchor, ANCHOR);
    },
    explain(_candidate, bucket): RetentionReason {
      const reason = reasons.get(bucket) ?? bucketReason(terms, bucket);
      reasons.set(bucket, reason);
      return reason;
    },
  };
}

function bucketReason(terms: GridTerm[], bucket: number): RetentionReason {
  const term = terms.findLast(({ bucketsBefore }) => bucketsBefore < bucket);
  if (!term)
    return { rule: "grid", message: "It is the youngest snapshot of the grid, where the buckets start." };
  const place = `bucket ${bucket} of the grid (${term.text})`;
  const oldest = term.keep === 1 ? "the oldest" : `among the ${term.keep} oldest`;
  const message = term.keep === Infinity ? `It is in ${place}.` : `It is ${oldest} in ${place}.`;
  return { rule: "grid", period: term.text, rank: bucket, message };
}
