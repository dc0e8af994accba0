import { z } from "zod";
import { id, label } from "../api/schemas/common.ts";
import { artifactFormat } from "../api/schemas/snapshots.ts";
import { compilePattern } from "../retention/pattern.ts";
import { NO_RETENTION, parsedBy, retentionInput } from "../retention/policy.ts";
import { parseSchedule } from "../schedule/schedule.ts";
import { checkTimeZone } from "../schedule/time-zone.ts";
import { filterProblems } from "./filesystems.ts";

/** Refuses a list in which two items share `field`. */
function unique<Field extends string>(
  field: Field,
  message: string,
): (items: Record<Field, string>[], context: z.RefinementCtx) => void {
  return (items, context) =>
    items.forEach((item, index) => {
      if (items.findIndex((other) => other[field] === item[field]) < index)
        context.addIssue({ code: "custom", path: [index, field], message });
    });
}

const timeZone = parsedBy(checkTimeZone, 64).describe("The IANA zone that the job's schedules follow.");

export const schedule = parsedBy((text) => parseSchedule(text, "UTC"), 200).describe(
  "A cron expression, an interval such as `10m`, or a phrase such as `every day at 3 AM`.",
);
export const prefix = label
  .max(60)
  .nullable()
  .default(null)
  .describe("Starts the names of scheduled snapshots.");
export const keepCount = z.int().min(0).max(1_000_000);

export const tier = z.strictObject({
  name: label.max(40),
  cron: schedule,
  keep: z
    .strictObject({
      local: keepCount.describe(
        "How many stay on the job's own target. With 0, each stays until replicated.",
      ),
      remote: keepCount.describe("How many stay on each replica. With 0, none is replicated."),
    })
    .refine(({ local, remote }) => local + remote > 0, "A tier must keep something: raise local or remote."),
});
export type Tier = z.infer<typeof tier>;

const snapmgmt = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("plain"), schedule: schedule.nullable().default(null), prefix }),
  z.strictObject({
    type: z.literal("tiered"),
    prefix,
    tiers: z.array(tier).min(1).max(20).superRefine(unique("name", "Another tier has this name.")),
  }),
  z.strictObject({ type: z.literal("ondemand") }),
  z.strictObject({ type: z.literal("manual") }),
]);
export type Snapmgmt = z.infer<typeof snapmgmt>;

const DEFAULT_SNAPMGMT: Snapmgmt = { type: "plain", schedule: null, prefix: null };

const snapFilter = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("snapmgmt") }),
  z.strictObject({
    type: z.literal("regex"),
    regex: parsedBy(compilePattern, 256).describe("RE2 syntax; matches anywhere in a snapshot's name."),
  }),
  z.strictObject({ type: z.literal("all") }),
]);
export type SnapFilter = z.infer<typeof snapFilter>;

export const replica = z.strictObject({
  target_id: id,
  format: artifactFormat.default("chunked_v1"),
  snap_filters: z
    .array(snapFilter)
    .max(20)
    .default([])
    .describe("A snapshot is sent if any filter takes it. An empty list means the `snapmgmt` filter."),
  retention: retentionInput.prefault({}).describe("Prunes the replica's copies that no tier counts."),
  hard_expiry_months: z
    .int()
    .min(1)
    .max(1200)
    .nullable()
    .default(null)
    .describe("Destroy each copy this many months after its backup, even the last one, unless it is pinned."),
});
export type Replica = z.infer<typeof replica>;

const filesystems = z
  .record(z.string(), z.boolean())
  .superRefine((filters, context) => {
    for (const { path, message } of filterProblems(filters))
      context.addIssue({ code: "custom", path, message });
  })
  .describe('Paths to back up (true) or leave out (false), such as `{"<": true, "tmp": false}`.');
export type Filesystems = z.infer<typeof filesystems>;

/** No field has a default of its own, so that `partial()` leaves out what a request leaves out. */
export const jobPlan = z.strictObject({
  time_zone: timeZone,
  snapmgmt,
  replicas: z.array(replica).max(8).superRefine(unique("target_id", "Another replica uses this target.")),
  filesystems,
  replica_defaults: replica
    .pick({ snap_filters: true, retention: true })
    .describe("Only stored: `holdfast apply` and `holdfast jobs set` start a new replica with these."),
});
export type JobPlan = z.infer<typeof jobPlan>;

export const DEFAULT_JOB_PLAN: JobPlan = {
  time_zone: "UTC",
  snapmgmt: DEFAULT_SNAPMGMT,
  replicas: [],
  filesystems: {},
  replica_defaults: { snap_filters: [], retention: NO_RETENTION },
};

export function newReplica(target_id: string, defaults: JobPlan["replica_defaults"]): Replica {
  return { target_id, format: "chunked_v1", ...defaults, hard_expiry_months: null };
}
