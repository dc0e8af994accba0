import { MINUTE } from "../time.ts";
import type { Candidate } from "./candidates.ts";
import type { RetentionPolicy } from "./policy.ts";
import { filterRule, type Rule } from "./rule.ts";
import { compileRules } from "./rules.ts";
import type { RetentionReason } from "./verdict.ts";

/** A snapshot dated further ahead came from a wrong clock, and must not push out the real ones. */
const CLOCK_TOLERANCE = 5 * MINUTE;

export const isAhead = (candidate: Pick<Candidate, "ended_at">, now: number): boolean =>
  candidate.ended_at > now + CLOCK_TOLERANCE;

const DISABLED = filterRule("disabled", "Retention is off, so every snapshot is kept.", () => true);
const PINNED = filterRule("pinned", "It is pinned.", (candidate) => candidate.pinned);
const FUTURE = filterRule("future", "It is dated more than 5 minutes ahead.", isAhead);

const NEWEST_MESSAGES = [
  "It is the newest good snapshot.",
  "It is partial, but newer than any good snapshot.",
  "It is suspect, but it is the newest snapshot.",
  "It is damaged, but it is the newest snapshot.",
];
const NEWEST: Rule = {
  name: "newest",
  choose(pool, keep): void {
    if (pool[0]) keep(pool[0], 1);
  },
  explain: ({ doubt }): RetentionReason => ({ rule: "newest", message: NEWEST_MESSAGES[doubt] ?? "" }),
};

type Keep = (candidate: Candidate, rule: Rule, rank: number) => void;

/** Applies one policy or list of rules, as often as needed. */
export class Planner {
  readonly #rules: Rule[];

  constructor(policy: RetentionPolicy | Rule[]) {
    if (Array.isArray(policy)) this.#rules = policy;
    else this.#rules = policy.enabled ? compileRules(policy) : [];
  }

  get ruleCount(): number {
    return this.#rules.length;
  }

  /** Calls `keep`, perhaps several times, for each of `candidates` (newest first) that stays. */
  choose(candidates: readonly Candidate[], now: number, keep: Keep): void {
    const apply = (rule: Rule, pool: readonly Candidate[]): void =>
      rule.choose(pool, (candidate, rank) => keep(candidate, rule, rank), now);

    // Invariant: a pinned snapshot is kept whatever the rules choose.
    apply(PINNED, candidates);
    // Invariant: when in doubt, keep. A policy without rules deletes nothing, even if it is enabled.
    if (this.#rules.length === 0) {
      apply(DISABLED, candidates);
      return;
    }
    apply(FUTURE, candidates);

    // The rules run over the good snapshots, then with the partial, the suspect and the damaged ones added.
    // So a doubtful snapshot never displaces a better one, while doubtful ones still displace each other.
    for (let doubt = 0; doubt < NEWEST_MESSAGES.length; doubt++) {
      if (!candidates.some((candidate) => candidate.doubt === doubt)) continue;
      const pool = candidates.filter((candidate) => candidate.doubt <= doubt && !isAhead(candidate, now));
      for (const rule of this.#rules) apply(rule, pool);
      apply(NEWEST, pool);
    }
  }
}
