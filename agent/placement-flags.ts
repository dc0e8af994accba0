import { type Command, Option } from "commander";
import type { Api } from "../core/api/client.ts";
import { DEFAULT_JOB_SETTINGS, type JobSettings } from "../core/api/schemas/jobs.ts";
import { type ArtifactFormat, artifactFormat } from "../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../core/errors.ts";
import { newReplica, type Snapmgmt } from "../core/plan/schema.ts";
import { each, name, nonEmpty, oneOf } from "./flags.ts";
import { findNode, findTarget } from "./hub/find-named.ts";

export interface PlacementFlags {
  node?: string;
  path?: string;
  clearSource?: boolean;
  target?: string;
  format?: ArtifactFormat;
  schedule?: string;
  timeZone?: string;
  replica?: string[];
  removeReplica?: string[];
}

/** Where and when a job backs up. Tiers, filters and a replica's policy are set by `holdfast apply`. */
export function withPlacementFlags(command: Command): Command {
  return command
    .option("--node <name>", "the node whose agent takes the backups", name)
    .option("--path <dir>", "the folder on that node", nonEmpty)
    .option("--target <name>", "where new snapshots go", name)
    .option("--format <format>", artifactFormat.options.join(", "), oneOf(artifactFormat.options))
    .option(
      "--schedule <schedule>",
      "a cron expression, an interval, a phrase, or none, ondemand or manual",
      nonEmpty,
    )
    .option("--time-zone <zone>", "the zone of its schedules, such as Europe/Berlin", nonEmpty)
    .option("--replica <target>", "also copy its snapshots to this target; may be repeated", each(name));
}

export function withRemovalFlags(command: Command): Command {
  return command
    .addOption(new Option("--clear-source", "have no agent back it up").conflicts(["node", "path"]))
    .option("--remove-replica <target>", "stop copying to this target, and leave its copies", each(name));
}

/** The settings that the flags change in `job`. */
export async function placementOf(
  flags: PlacementFlags,
  api: Api,
  job: JobSettings = DEFAULT_JOB_SETTINGS,
): Promise<Partial<JobSettings>> {
  const { node, path, target, replica = [], removeReplica = [] } = flags;
  const targetId = async (text: string): Promise<string> => (await findTarget(api, text)).id;
  const settings: Partial<JobSettings> = {
    source: flags.clearSource ? null : undefined,
    target_id: target && (await targetId(target)),
    format: flags.format,
    time_zone: flags.timeZone,
    snapmgmt: flags.schedule === undefined ? undefined : scheduled(flags.schedule, job.snapmgmt),
  };

  if (node ?? path) {
    const node_id = node ? (await findNode(api, node)).id : job.source?.node_id;
    const folder = path ?? job.source?.path;
    if (!node_id || !folder) throw new HoldfastError("usage", "A source needs both --node and --path.");
    settings.source = { node_id, path: folder };
  }
  if (replica.length + removeReplica.length > 0) {
    const saved = new Map(job.replicas.map((one) => [one.target_id, one]));
    for (const text of removeReplica) {
      if (!saved.delete(await targetId(text)))
        throw new HoldfastError("usage", `${JSON.stringify(text)} is not a replica of this job.`);
    }
    for (const target_id of await Promise.all(replica.map(targetId)))
      saved.set(target_id, saved.get(target_id) ?? newReplica(target_id, job.replica_defaults));
    settings.replicas = [...saved.values()];
  }
  return settings;
}

function scheduled(text: string, before: Snapmgmt): Snapmgmt {
  // One flag must not hand what the tiers hold to a policy.
  if (before.type === "tiered")
    throw new HoldfastError(
      "usage",
      "The job has tiers. Change them with `holdfast config` and `holdfast apply`.",
    );
  if (text === "ondemand" || text === "manual") return { type: text };
  return {
    type: "plain",
    schedule: text === "none" ? null : text,
    prefix: before.type === "plain" ? before.prefix : null,
  };
}
