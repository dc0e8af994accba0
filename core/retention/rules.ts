import { type ZoneOffset, zoneOffset } from "../schedule/time-zone.ts";
import { DAY } from "../time.ts";
import { type Candidate, matchesRule } from "./candidates.ts";
import { gridRule } from "./grid-rule.ts";
import { PERIODS, type Period } from "./periods.ts";
import type { RetentionPolicy, RetentionRule } from "./policy.ts";
import { filterRule, type Rule } from "./rule.ts";
import type { RetentionReason } from "./verdict.ts";

/** The policy's keep rules, in the order in which their reasons are listed. */
export function compileRules(policy: RetentionPolicy): Rule[] {
  const offsetAt = zoneOffset(policy.time_zone);
  const periods = PERIODS.filter((period) => policy[period.rule] > 0);
  return [
    ...(policy.keep_last > 0 ? [lastRule("keep_last", policy.keep_last, "", () => true)] : []),
    ...(policy.keep_days > 0 ? [daysRule(policy.keep_days)] : []),
    ...periods.map((period) => periodRule(period, policy[period.rule], offsetAt)),
    ...policy.rules.map(listedRule),
  ];
}

function listedRule(rule: RetentionRule, index: number): Rule {
  const matches = (candidate: Candidate): boolean => matchesRule(candidate, index);
  switch (rule.type) {
    case "grid":
      return gridRule(rule.grid, matches);
    case "last_n":
      return lastRule("last_n", rule.count, rule.regex ? ` matching /${rule.regex}/` : "", matches);
    case "regex":
      return rule.negate
        ? filterRule("regex", `Its name does not match /${rule.regex}/.`, (candidate) => !matches(candidate))
        : filterRule("regex", `Its name matches /${rule.regex}/.`, matches);
    case "not_replicated":
      return filterRule(
        "not_replicated",
        "A replica still lacks it.",
        (candidate) => candidate.awaitingReplica,
      );
  }
}

function daysRule(days: number): Rule {
  const message = `It ended within the last ${days === 1 ? "24 hours" : `${days} days`}.`;
  return filterRule("keep_days", message, (candidate, now) => candidate.ended_at >= now - days * DAY);
}

export function lastRule(
  name: Rule["name"],
  count: number,
  scope: string,
  matches: (candidate: Candidate) => boolean,
): Rule {
  const ending = ` of the last ${count}${scope}.`;
  return {
    name,
    choose(pool, keep): void {
      let rank = 0;
      for (const candidate of pool) {
        if (candidate.pinned || !matches(candidate)) continue;
        keep(candidate, ++rank);
        if (rank === count) return;
      }
    },
    explain: (_candidate, rank) => ({ rule: name, rank, message: `It is number ${rank}${ending}` }),
  };
}

function periodRule(period: Period, count: number, offsetAt: ZoneOffset): Rule {
  return {
    name: period.rule,
    choose(pool, keep): void {
      // A set, since a day comes round again where clocks go back across midnight.
      const served = new Set<number>();
      for (const candidate of pool) {
        if (candidate.pinned) continue;
        const offset = offsetAt(candidate.ended_at);
        const key = period.key(candidate.ended_at + offset, offset);
        if (served.has(key)) continue;
        served.add(key);
        keep(candidate, served.size);
        if (served.size === count) return;
      }
    },
    explain({ ended_at }, rank): RetentionReason {
      const offset = offsetAt(ended_at);
      const label = period.label(ended_at + offset, offset);
      // Joined, since engines hold a template's result as a chain of its parts at several times the size.
      const message = ["It stands for ", label, ", ", period.noun, " ", rank, " of ", count, "."].join("");
      return { rule: period.rule, period: label, rank, message };
    },
  };
}
