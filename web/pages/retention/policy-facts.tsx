import type { ReactNode } from "react";
import type { RetentionPolicy, RetentionRule } from "../../../core/retention/policy.ts";
import { Facts } from "../../ui/figures.tsx";
import { UserText } from "../../ui/text.tsx";
import { KEEP_FIELD_NAMES, KEEP_FIELDS } from "./draft.ts";

export function describeRule(rule: RetentionRule): string {
  if (rule.type === "not_replicated") return "All that a replica still lacks";
  if (rule.type === "regex")
    return `All whose name ${rule.negate ? "does not match" : "matches"} ${rule.regex}`;
  const names = rule.regex ? `, among names that match ${rule.regex}` : "";
  return rule.type === "grid" ? `The grid ${rule.grid}${names}` : `The latest ${rule.count}${names}`;
}

/** A policy for someone who may not change it. */
export function PolicyFacts({ policy }: { policy: RetentionPolicy }): ReactNode {
  if (!policy.enabled) return <p>Retention is off, so every snapshot is kept.</p>;
  return (
    <Facts
      facts={{
        ...Object.fromEntries(KEEP_FIELD_NAMES.map((field) => [KEEP_FIELDS[field], policy[field] || null])),
        ...Object.fromEntries(
          policy.rules.map((rule, index) => [
            `Rule ${index + 1}`,
            <UserText key={rule.type}>{describeRule(rule)}</UserText>,
          ]),
        ),
        "Time zone": policy.time_zone,
        "Deletes at most": `${policy.max_delete_per_tick} a pass, ${policy.max_delete_per_day} a day`,
      }}
    />
  );
}
