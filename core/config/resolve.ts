import { z } from "zod";
import { newReplica, type Replica } from "../plan/schema.ts";
import { keepRulesIn } from "../retention/policy.ts";
import type { Draft } from "./draft.ts";
import { type PolicyEntry, plainSettings, type ReplicaEntry } from "./entry.ts";
import { type Directory, type JobConfig, lookUp, noSuch } from "./hub-state.ts";
import type { Path } from "./mistakes.ts";
import { policiesIn, policyOver } from "./policies.ts";
import { snapmgmtOf } from "./snapmgmt.ts";

const givenSettings = z.object(plainSettings.shape).partial();

/** The job as it will be. What the file leaves out stays as it is. */
export function resolveJob(draft: Draft, directory: Directory): JobConfig {
  const { entry, before } = draft;
  const policies = policiesIn(draft);
  const replica_defaults = {
    snap_filters: entry.send?.snap_filters ?? before.replica_defaults.snap_filters,
    retention: policyOver(before.replica_defaults.retention, policies.replicas, draft),
  };
  const targetId = (name: string, path: Path): string => {
    const target = lookUp(directory.targets, name);
    if (!target) draft.refuse(path, noSuch("target", name));
    return target?.id ?? name;
  };
  const listed =
    entry.replicas?.map(({ target, ...own }, index) => ({
      own,
      target_id: targetId(target, ["replicas", index, "target"]),
    })) ?? before.replicas.map(({ target_id }) => ({ own: {}, target_id }));

  const job: JobConfig = {
    ...before,
    ...givenSettings.parse(entry),
    encrypted: entry.encrypted ?? before.encrypted,
    source: sourceOf(draft, directory),
    target_id: entry.target === undefined ? before.target_id : targetId(entry.target, ["target"]),
    snapmgmt: snapmgmtOf(draft),
    retention: policyOver(before.retention, policies.own, draft),
    replica_defaults,
    replicas: listed.map(({ own, target_id }) => {
      const saved = before.replicas.find((replica) => replica.target_id === target_id);
      return replicaOver(saved ?? newReplica(target_id, replica_defaults), own, policies.replicas, draft);
    }),
  };
  noteSurprises(job, draft);
  return job;
}

function sourceOf({ entry, before, refuse }: Draft, { nodes }: Directory): JobConfig["source"] {
  if (!entry.source) return entry.source === null ? null : before.source;
  const node = lookUp(nodes, entry.source.node);
  if (!node) refuse(["source", "node"], noSuch("node", entry.source.node));
  else if (node.status === "revoked" && node.id !== before.source?.node_id)
    refuse(["source", "node"], "This node is revoked");
  return { node_id: node?.id ?? entry.source.node, path: entry.source.path };
}

/** What a replica says itself outranks the job's `send` and `keep_receiver`. */
function replicaOver(
  before: Replica,
  own: Omit<ReplicaEntry, "target">,
  shared: PolicyEntry | undefined,
  draft: Draft,
): Replica {
  return {
    ...before,
    ...own,
    snap_filters: own.snap_filters ?? draft.entry.send?.snap_filters ?? before.snap_filters,
    retention: policyOver(before.retention, own.retention ?? shared, draft),
  };
}

function noteSurprises(job: JobConfig, { entry, before, note }: Draft): void {
  const { snapmgmt, source, replicas, replica_defaults } = job;
  const tiers = snapmgmt.type === "tiered" ? snapmgmt.tiers : [];
  if (entry.connect !== undefined) note("connect is not used. Name a target under replicas instead.");
  if (!source && (tiers.length > 0 || (snapmgmt.type === "plain" && snapmgmt.schedule !== null)))
    note("Nothing is scheduled until the job has a source.");
  if (
    before.snapmgmt.type === "tiered" &&
    job.retention.enabled &&
    ["plain", "ondemand"].includes(snapmgmt.type)
  )
    note("Its retention policy will now prune the snapshots that its tiers held.");
  for (const path of Object.keys(job.filesystems).filter(
    (key) => source && key.startsWith(`${source.path}/`),
  ))
    note(
      `The filter ${JSON.stringify(path)} repeats the source's path, but filters start inside the source.`,
    );
  if (replicas.length > 0) return;

  if (replica_defaults.snap_filters.length > 0 || keepRulesIn(replica_defaults.retention).length > 0)
    note("It has no replica yet. Its filters and rules for replicas are saved for when it gets one.");
  if (tiers.some(({ keep }) => keep.remote > 0))
    note("Without a replica, a tier with local: 0 keeps its remote count on the job's own target.");
  if (job.retention.enabled && job.retention.rules.some(({ type }) => type === "not_replicated"))
    note("Without a replica, the rule not_replicated keeps nothing.");
}
