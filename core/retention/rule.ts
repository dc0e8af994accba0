import type { Candidate } from "./candidates.ts";
import type { RetentionReason } from "./verdict.ts";

/** Choosing is apart from explaining, because a forecast chooses thousands of times and explains once. */
export interface Rule {
  name: RetentionReason["rule"];
  /**
   * Calls `keep` for its choices from `pool`, which is newest first. Pinned snapshots are in the pool but
   * must use up no slot. Removing any snapshots that it did not choose must not change its choices: that is
   * why a second pass deletes nothing.
   */
  choose(pool: readonly Candidate[], keep: (candidate: Candidate, rank: number) => void, now: number): void;
  explain(candidate: Candidate, rank: number): RetentionReason;
}

/** Keeps each snapshot that passes `test`. All share one reason, which saves memory. */
export function filterRule(
  name: Rule["name"],
  message: string,
  test: (candidate: Candidate, now: number) => boolean,
): Rule {
  const reason = { rule: name, message };
  return {
    name,
    choose(pool, keep, now): void {
      for (const candidate of pool) if (test(candidate, now)) keep(candidate, 0);
    },
    explain: () => reason,
  };
}
