import { z } from "zod";
import { label } from "../api/schemas/common.ts";
import { jobSettings, jobSource } from "../api/schemas/jobs.ts";
import { artifactFormat } from "../api/schemas/snapshots.ts";
import { isRecord } from "../json.ts";
import { keepCount, prefix, replica, schedule, tier } from "../plan/schema.ts";
import { retentionInput, retentionPolicy } from "../retention/policy.ts";

// No field here has a default, since what a file leaves out stays as it is on the hub.

const policy = z.looseObject({}).transform((given, context) => {
  const { data, error } = retentionInput.safeParse(given);
  for (const issue of error?.issues ?? []) context.addIssue({ ...issue });
  return data ? { ...data, given: Object.keys(given) } : z.NEVER;
});
export type PolicyEntry = z.infer<typeof policy>;

const { rules } = retentionPolicy.shape;
const snapFilters = replica.shape.snap_filters.unwrap();

const snapshotting = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("periodic"), interval: schedule, prefix: prefix.unwrap().optional() }),
  z.strictObject({ type: z.literal("cron"), cron: schedule, prefix: prefix.unwrap().optional() }),
  z.strictObject({ type: z.literal("manual") }),
]);

const olderShape = {
  snapshotting,
  pruning: z.strictObject({ keep: rules, keep_sender: rules, keep_receiver: rules }).partial(),
};

const tierEntry = tier.extend({ keep: z.strictObject({ local: keepCount, remote: keepCount }).partial() });

const snapmgmtEntry = z.preprocess(
  (value) => (typeof value === "string" ? { type: value } : value),
  z
    .strictObject({
      type: z.enum(["plain", "tiered", "ondemand", "manual", "pre-snapmgmt"]),
      prefix: prefix.unwrap(),
      schedule: schedule.nullable(),
      tiers: z.array(tierEntry),
      ...olderShape,
    })
    .partial(),
);

const replicaEntry = z.preprocess(
  (value) => (typeof value === "string" ? { target: value } : renamed("target_id", "target")(value)),
  z
    .strictObject({
      format: artifactFormat,
      snap_filters: snapFilters,
      retention: policy,
      hard_expiry_months: replica.shape.hard_expiry_months.unwrap(),
    })
    .partial()
    .extend({ target: label }),
);
export type ReplicaEntry = z.infer<typeof replicaEntry>;

/** The settings that a file gives just as the API takes them. */
export const plainSettings = jobSettings.omit({
  source: true,
  target_id: true,
  snapmgmt: true,
  replicas: true,
  replica_defaults: true,
});

/** One job of a file. */
export const jobEntry = z.preprocess(
  renamed("target_id", "target"),
  z
    .strictObject({
      ...plainSettings.shape,
      /** Other tools say here whether a job replicates. That follows from its replicas. */
      type: z.enum(["push", "pull", "snap", "source", "sink", "local"]),
      connect: z.unknown(),
      source: z.preprocess(
        renamed("node_id", "node"),
        z.strictObject({ node: label, path: jobSource.shape.path }).nullable(),
      ),
      target: label,
      encrypted: z.boolean(),
      snapmgmt: snapmgmtEntry,
      retention: policy,
      send: z.strictObject({ snap_filters: snapFilters, retention: policy }).partial(),
      replicas: z.array(replicaEntry),
      ...olderShape,
    })
    .partial()
    .extend({ name: label }),
);
export type JobEntry = z.infer<typeof jobEntry>;

/** Lets a field go by the API's name as well. */
function renamed(from: string, to: string): (value: unknown) => unknown {
  return (value) => {
    if (!isRecord(value) || !(from in value) || to in value) return value;
    const { [from]: moved, ...rest } = value;
    return { ...rest, [to]: moved };
  };
}
