import { type Command, Option } from "commander";
import {
  type ArtifactFormat,
  artifactFormat,
  type CopyStatus,
  copyStatus,
  HUB_NODE_ID,
  type Snapshot,
} from "../../core/api/schemas/snapshots.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { each, examples, jobOption, limitOption, nonEmpty, oneOf, time } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findNode } from "../hub/find-named.ts";
import { formatTime, table } from "../terminal/format.ts";

const NOT_DELETED = copyStatus.options.filter((status) => status !== "deleted");
/** Not looked up: the node may be revoked, or the token limited to one job. */
const NODE_ID = new RegExp(`^(?:${HUB_NODE_ID}|[0-9a-f]{24})$`);

interface SnapshotsFlags {
  job: string;
  status?: CopyStatus[];
  all?: boolean;
  pinned?: boolean;
  unpinned?: boolean;
  damaged?: boolean;
  from?: number;
  to?: number;
  format?: ArtifactFormat;
  node?: string;
  limit?: number;
}

export function defineSnapshots(program: Command, context: Context): void {
  program
    .command("snapshots")
    .description("list a job's snapshots, newest first")
    .addOption(jobOption())
    .option(
      "--status <status>",
      `${copyStatus.options.join(", ")}; may be repeated`,
      each(oneOf(copyStatus.options)),
    )
    .addOption(new Option("--all", "deleted ones too").conflicts("status"))
    .option("--pinned", "only pinned ones")
    .addOption(new Option("--unpinned", "only those that are not pinned").conflicts("pinned"))
    .option("--damaged", "only those with a damaged copy")
    .option("--from <time>", "only those that ended at or after this", time())
    .option(
      "--to <time>",
      "only those that ended at or before this; a date includes its whole day",
      time("23:59:59"),
    )
    .option("--format <format>", artifactFormat.options.join(", "), oneOf(artifactFormat.options))
    .option("--node <name>", "only those with a copy on this node, or on `hub`", nonEmpty)
    .addOption(limitOption())
    .addHelpText(
      "after",
      examples(
        "holdfast snapshots --job project",
        "holdfast snapshots --job project --pinned --from 2025-01-01",
      ),
    )
    .action((flags: SnapshotsFlags) => listSnapshots(flags, context));
}

async function listSnapshots(flags: SnapshotsFlags, context: Context): Promise<void> {
  const { api, params } = await context.openJob(flags.job);
  const { node } = flags;
  const filters = {
    status: flags.all ? copyStatus.options : (flags.status ?? NOT_DELETED),
    pinned: flags.unpinned ? false : flags.pinned,
    damaged: flags.damaged,
    from: flags.from,
    to: flags.to,
    format: flags.format,
    node_id: node === undefined || NODE_ID.test(node) ? node : (await findNode(api, node)).id,
  };
  const items = await collect(
    (page) => api.listSnapshots({ params, query: { ...filters, ...page } }),
    flags.limit,
  );
  await context.output.list(items, "No snapshot matches.", () =>
    table(
      ["SNAPSHOT", "TIME", "FILES>", "SIZE>", "SENT>", "VERIFIED", "STATUS", "NAME"],
      items.map((item) => [
        item.run_id,
        formatTime(item.ended_at),
        item.source_files,
        formatBytes(item.source_bytes),
        formatBytes(item.transfer_bytes),
        formatTime(item.verified_at),
        statusOf(item),
        item.name,
      ]),
    ),
  );
}

function statusOf({ status, pinned_at, quality, accepted_at, in_use, copies, damaged_at }: Snapshot): string {
  const doubt = quality !== "good" && (accepted_at === null ? quality : "accepted");
  const replicated = copies.some((copy) => copy.role === "replica" && copy.status === "present");
  return [
    status,
    damaged_at !== null && "damaged",
    pinned_at !== null && "pinned",
    doubt,
    in_use && "in use",
    replicated && "replicated",
  ]
    .filter(Boolean)
    .join(", ");
}
