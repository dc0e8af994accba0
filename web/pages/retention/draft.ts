import { type RetentionPolicy, type RetentionRule, retentionInput } from "../../../core/retention/policy.ts";
import { countOf, type FieldErrors, fieldErrorsOf } from "../../ui/field-errors.ts";

export const KEEP_FIELDS = {
  keep_last: "Latest",
  keep_days: "All within (days)",
  keep_hourly: "Hourly",
  keep_daily: "Daily",
  keep_weekly: "Weekly",
  keep_monthly: "Monthly",
  keep_yearly: "Yearly",
};
export type KeepField = keyof typeof KEEP_FIELDS;
export const KEEP_FIELD_NAMES = Object.keys(KEEP_FIELDS) as KeepField[];

export type TextFieldName = KeepField | "time_zone" | "max_delete_per_tick" | "max_delete_per_day";

/** Holds the fields of every type, so that changing a rule's type loses nothing that was typed. */
export interface RuleDraft {
  key: number;
  type: RetentionRule["type"];
  grid: string;
  count: string;
  regex: string;
  negate: boolean;
}

/** A policy as it stands in the form, where it may be half typed. */
export type PolicyDraft = Record<TextFieldName, string> & { enabled: boolean; rules: RuleDraft[] };

export interface CheckedDraft {
  /** Undefined while there are errors. */
  policy: RetentionPolicy | undefined;
  errors: FieldErrors;
}

export function newRule(key: number): RuleDraft {
  return {
    key,
    type: "grid",
    grid: "1x1h(keep=all) | 24x1h | 35x1d | 6x30d",
    count: "10",
    regex: "",
    negate: false,
  };
}

export function draftOfPolicy(policy: RetentionPolicy): PolicyDraft {
  const counts = Object.fromEntries(KEEP_FIELD_NAMES.map((field) => [field, String(policy[field] || "")]));
  return {
    ...(counts as Record<KeepField, string>),
    enabled: policy.enabled,
    time_zone: policy.time_zone,
    max_delete_per_tick: String(policy.max_delete_per_tick),
    max_delete_per_day: String(policy.max_delete_per_day),
    rules: policy.rules.map((rule, key) => ({
      ...newRule(key),
      ...rule,
      count: "count" in rule ? String(rule.count) : "10",
    })),
  };
}

function ruleOfDraft({ type, grid, count, regex, negate }: RuleDraft): RetentionRule {
  const names = regex === "" ? {} : { regex };
  if (type === "grid") return { type, grid, ...names };
  if (type === "last_n") return { type, count: countOf(count), ...names };
  return type === "regex" ? { type, regex, ...(negate && { negate }) } : { type };
}

export function checkDraft(draft: PolicyDraft): CheckedDraft {
  const numbers = [...KEEP_FIELD_NAMES, "max_delete_per_tick", "max_delete_per_day"] as const;
  const result = retentionInput.safeParse({
    ...draft,
    ...Object.fromEntries(numbers.map((field) => [field, countOf(draft[field])])),
    rules: draft.rules.map(ruleOfDraft),
  });
  const errors = fieldErrorsOf(result.error);
  if (errors.enabled) errors.enabled = "Give at least one rule that keeps snapshots.";
  return { policy: result.data, errors };
}

export function isSamePolicy(left: RetentionPolicy, right: RetentionPolicy): boolean {
  const canonical = (policy: RetentionPolicy): string =>
    JSON.stringify(checkDraft(draftOfPolicy(policy)).policy);
  return canonical(left) === canonical(right);
}
