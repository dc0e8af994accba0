import type { Job } from "../../../core/api/schemas/jobs.ts";
import type { Replica, SnapFilter } from "../../../core/plan/schema.ts";
import { KEEP_FIELD_NAMES, KEEP_FIELDS } from "../retention/draft.ts";
import { describeRule } from "../retention/policy-facts.tsx";

/** What each filter takes, which depends on the job's snapshot management. */
export function filterWords({ snapmgmt }: Job): Record<SnapFilter["type"], string> {
  const isTiered = snapmgmt.type === "tiered";
  return {
    snapmgmt: isTiered
      ? "Tiers with a replica count, and snapshots with an expiry"
      : "Everything, until the job has tiers",
    regex: "Names that match",
    all: isTiered ? "All but tiers with no replica count" : "Everything",
  };
}

export function describeFilters(job: Job, { snap_filters }: Replica): string[] {
  const words = filterWords(job);
  const usual = job.snapmgmt.type === "tiered" ? words.snapmgmt : words.all;
  const parts = snap_filters.map((filter) => {
    if (filter.type === "regex") return `${words.regex} ${filter.regex}`;
    return filter.type === "all" ? words.all : usual;
  });
  return parts.length > 0 ? [...new Set(parts)] : [usual];
}

export function describeKeeping({ snapmgmt }: Job, { retention }: Replica): string {
  if (snapmgmt.type === "manual") return "Everything";
  const counts = KEEP_FIELD_NAMES.filter((field) => retention[field]).map(
    (field) => `${KEEP_FIELDS[field]} ${retention[field]}`,
  );
  const policy = retention.enabled
    ? [...counts, ...retention.rules.map(describeRule)].join(", ")
    : "Everything";
  if (snapmgmt.type !== "tiered") return policy;
  return retention.enabled
    ? `Each tier's count. Of the rest: ${policy}`
    : "Each tier's count, and all without a tier";
}
