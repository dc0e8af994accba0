import { keepRulesIn, NO_RETENTION, type RetentionPolicy, type RetentionRule } from "../retention/policy.ts";
import { type Draft, olderPart } from "./draft.ts";
import type { PolicyEntry } from "./entry.ts";
import type { Path } from "./mistakes.ts";

/** The policies that a file gives for the job and for its replicas, in the newer shape or the older. */
export function policiesIn(draft: Draft): { own?: PolicyEntry; replicas?: PolicyEntry } {
  const { retention, send } = draft.entry;
  const { value: pruning = {}, at } = olderPart(draft, "pruning");
  if (pruning.keep && pruning.keep_sender)
    draft.refuse([...at, "keep"], "It means keep_sender. Give one of the two");

  const withRules = (
    policy: PolicyEntry | undefined,
    rules: RetentionRule[] | undefined,
    path: Path,
  ): PolicyEntry | undefined => {
    if (!rules) return policy;
    if (policy?.given.includes("rules"))
      draft.refuse(path, "retention has rules as well. Give them in one place");
    const joined = { ...NO_RETENTION, given: [], ...policy, rules };
    return {
      ...joined,
      enabled: policy?.given.includes("enabled") ? policy.enabled : keepRulesIn(joined).length > 0,
    };
  };
  return {
    own: withRules(retention, pruning.keep_sender ?? pruning.keep, [...at, "keep_sender"]),
    replicas: withRules(send?.retention, pruning.keep_receiver, [...at, "keep_receiver"]),
  };
}

/** A file's keep rules replace the saved ones. The limits, the time zone and a pause stay unless it names them. */
export function policyOver(
  before: RetentionPolicy,
  entry: PolicyEntry | undefined,
  draft: Draft,
): RetentionPolicy {
  if (!entry) return before;
  const { given, ...policy } = entry;
  const chosen = <Field extends keyof RetentionPolicy>(field: Field): RetentionPolicy[Field] =>
    (given.includes(field) ? policy : before)[field];
  const staysPaused =
    policy.enabled && !given.includes("enabled") && !before.enabled && keepRulesIn(before).length > 0;
  if (staysPaused)
    draft.note("A retention policy is paused, and stays so until the file says enabled: true.");
  return {
    ...policy,
    enabled: policy.enabled && !staysPaused,
    time_zone: chosen("time_zone"),
    max_delete_per_tick: chosen("max_delete_per_tick"),
    max_delete_per_day: chosen("max_delete_per_day"),
  };
}
