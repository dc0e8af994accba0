import { DEFAULT_JOB_SETTINGS, type JobSettings, jobSettings } from "../api/schemas/jobs.ts";
import { placementProblems } from "../plan/placement.ts";
import { NO_RETENTION, type RetentionPolicy } from "../retention/policy.ts";
import { describeConfig } from "./describe.ts";
import { type Difference, differences } from "./difference.ts";
import type { Draft } from "./draft.ts";
import { type HubState, type JobConfig, lookUp } from "./hub-state.ts";
import { type Mistake, refuseFile } from "./mistakes.ts";
import { type FileJob, type JobsFile, mistakesIn } from "./parse.ts";
import { policiesIn } from "./policies.ts";
import { resolveJob } from "./resolve.ts";

export interface JobChange {
  name: string;
  /** Null until it is created. */
  job_id: string | null;
  action: "create" | "update" | "none";
  /** For a new job, from the defaults. */
  changes: Difference[];
  notes: string[];
  /** Only those that differ, so that what another person changes meanwhile stays. */
  settings: Partial<JobSettings>;
  /** It is to be created with a new key. */
  encrypt?: true;
  /** Absent if it stays. A new job then inherits its organization's. */
  retention?: RetentionPolicy;
}

/** What applying a file changes. Throws `invalid_request` if any of its jobs could not be applied. */
export function planApply(file: JobsFile, hub: HubState): JobChange[] {
  const mistakes: Mistake[] = [];
  const changes = file.jobs.map((job) => planJob(job, hub, mistakes));
  if (mistakes.length > 0) throw refuseFile(file.name, mistakes);
  return changes;
}

function planJob({ entry, mistake }: FileJob, hub: HubState, mistakes: Mistake[]): JobChange {
  const { name } = entry;
  const existing = hub.jobs.find((job) => job.name === name);
  const retention = { ...NO_RETENTION, time_zone: entry.time_zone ?? NO_RETENTION.time_zone };
  const before: JobConfig = existing ?? { ...DEFAULT_JOB_SETTINGS, name, encrypted: false, retention };
  const notes = new Set<string>();
  const draft: Draft = {
    entry,
    before,
    refuse: (path, message) => mistakes.push(mistake(path, message)),
    note: (message) => notes.add(message),
  };
  if (existing?.status === "deleting")
    draft.refuse(["name"], "This job is being deleted. Wait until it is gone");
  if (existing?.status === "archived")
    draft.note("It is archived, and takes no backups until `holdfast jobs unarchive`.");

  const after = resolveJob(draft, hub);
  if (existing && after.encrypted !== before.encrypted)
    draft.refuse(["encrypted"], "This is settled when a job is created. Use a new name");
  const changed = jobSettings
    .keyof()
    .options.filter((field) => differences(before[field], after[field]).length > 0);
  const { data: settings = {}, error } = jobSettings
    .partial()
    .safeParse(Object.fromEntries(changed.map((field) => [field, after[field]])));
  const inFile: FileJob["mistake"] = (path, message) =>
    mistake(
      path.map((step) => (step === "target_id" ? "target" : step)),
      message,
    );
  mistakes.push(...mistakesIn(error, inFile));
  for (const { path, message } of placementProblems(after, (id) => Boolean(lookUp(hub.targets, id)?.node_id)))
    mistakes.push(inFile(path, message));

  const changes = differences(describeConfig(before, hub), describeConfig(after, hub));
  const setsPolicy = existing
    ? differences(before.retention, after.retention).length > 0
    : policiesIn(draft).own;
  return {
    name,
    job_id: existing?.id ?? null,
    action: existing ? (changes.length > 0 ? "update" : "none") : "create",
    changes,
    notes: [...notes],
    settings,
    ...(!existing && after.encrypted && { encrypt: true }),
    ...(setsPolicy && { retention: after.retention }),
  };
}
