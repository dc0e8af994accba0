import { type Command, Option } from "commander";
import type { Context } from "../context.ts";
import { each, examples, integer, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { findNode } from "../hub/find-named.ts";
import { reportRun } from "../hub/wait-for-run.ts";
import { destinationOf, OBJECT_LEVELS, objectLevelOption } from "../object-level.ts";
import { type RestoreFlags, restoreHere } from "../restore/here.ts";
import { jobOf } from "../restore/sources.ts";

const TREE_LEVELS = `
Tree levels:
  1  adds and replaces files; skips an entry when a file and a folder meet; deletes nothing
  2  also lets a file and a folder replace each other
  3  also deletes what the snapshot lacks, except what the backup ignored or could not read`;

const PLACES = `
Places for --from: a target's base, a job's folder or one run's, as a path, s3://bucket/prefix or a
WebDAV URL; or a hub's data folder. Credentials come from S3_ACCESS_KEY, S3_SECRET_KEY, S3_ENDPOINT and
S3_REGION (or the AWS_ names), or from WEBDAV_USERNAME and WEBDAV_PASSWORD.`;

export function defineRestore(program: Command, context: Context): void {
  program
    .command("restore")
    .summary("put a snapshot's contents into a folder")
    .description(
      "Put a snapshot's contents directly into a folder. Files that are already right stay as they are, " +
        "so a restore that was interrupted can simply be run again.",
    )
    .addOption(jobOption().makeOptionMandatory(false))
    .addOption(snapshotOption())
    .addOption(
      new Option("--package <path...>", "restore the newest of these packages, with no hub")
        .argParser(each(nonEmpty))
        .conflicts(["job", "snapshot", "node"]),
    )
    .addOption(
      new Option("--from <place>", "read the stored objects there, with no hub; without --to, list them")
        .argParser(nonEmpty)
        .conflicts(["package", "node"]),
    )
    .option("--to <dir>", "the destination; it is created if it is missing", nonEmpty)
    .option(
      "--include <pattern>",
      "only what this gitignore pattern matches; may be repeated",
      each(nonEmpty),
    )
    .option("--tree-level <1..3>", "what may be replaced or deleted", integer(1, 3), 1)
    .addOption(objectLevelOption().conflicts("node"))
    .option("--yes", "at object level 4, write to the original path without asking")
    .option("--dry-run", "list what would change, and change nothing")
    .addOption(
      new Option(
        "--node <name>",
        "have this node's agent restore to its own disk, and wait for it",
      ).conflicts("dryRun"),
    )
    .addHelpText(
      "after",
      `${TREE_LEVELS}\n${OBJECT_LEVELS}\n${PLACES}\n${examples(
        "holdfast restore --job project --to /tmp/project",
        "holdfast restore --job project --to . --include /docs --include '*.xlsx'",
        "holdfast restore --job project --to ~/project --tree-level 3 --dry-run",
        "holdfast restore --package pkg_*.zip --to /tmp/project",
        "holdfast restore --from s3://bucket/backups --job project --to /tmp/project",
      )}`,
    )
    .action((flags: RestoreFlags) =>
      flags.node === undefined ? restoreHere(flags, context) : restoreOnNode(flags.node, flags, context),
    );
}

async function restoreOnNode(node: string, flags: RestoreFlags, context: Context): Promise<void> {
  const hub = await context.openJob(jobOf(flags));
  const body = {
    node_id: (await findNode(hub.api, node)).id,
    path: destinationOf(flags),
    includes: flags.include,
    tree_level: flags.treeLevel,
  };
  const { run_id } = await hub.api.restoreOnNode({ params: { ...hub.params, run_id: flags.snapshot }, body });
  await reportRun(run_id, hub, context);
}
