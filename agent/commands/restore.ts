import { type Command, Option } from "commander";
import { sourceOf } from "../../core/crypto/seal.ts";
import { HoldfastError } from "../../core/errors.ts";
import { toBase64Url, toText } from "../../core/names.ts";
import { assemble } from "../../core/package/assemble.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import type { PlanOptions, TreeLevel } from "../../core/restore/plan.ts";
import type { RestoreSummary } from "../../core/restore/report.ts";
import { previewRestore, runRestore } from "../../core/restore/restore.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { DiskDestination } from "../disk/destination.ts";
import { each, examples, integer, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { findNode } from "../hub/find-named.ts";
import { reportRun } from "../hub/wait-for-run.ts";
import {
  aimRestore,
  destinationOf,
  OBJECT_LEVELS,
  type ObjectLevelFlags,
  objectLevelOption,
} from "../object-level.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { type Pool, ThreadPool } from "../threads/pool.ts";
import { openPackagesAt } from "./import.ts";

const WINDOW_BYTES = 8 * 1024 * 1024;

const TREE_LEVELS = `
Tree levels:
  1  adds and replaces files; skips an entry when a file and a folder meet; deletes nothing
  2  also lets a file and a folder replace each other
  3  also deletes what the snapshot lacks, except what the backup ignored or could not read`;

const PLACES = `
Places for --from: a target's base, a job's folder or one run's, as a path, s3://bucket/prefix or a
WebDAV URL; or a hub's data folder. Credentials come from S3_ACCESS_KEY, S3_SECRET_KEY, S3_ENDPOINT and
S3_REGION (or the AWS_ names), or from WEBDAV_USERNAME and WEBDAV_PASSWORD.`;

interface RestoreFlags extends ObjectLevelFlags {
  yes?: boolean;
  job?: string;
  package?: string[];
  from?: string;
  snapshot: string;
  to?: string;
  include?: string[];
  treeLevel: TreeLevel;
  dryRun?: boolean;
  node?: string;
}

interface Change {
  action: "add" | "replace" | "delete";
  kind: string;
  path: string;
  raw_path: string;
}

type Restored = RestoreSummary & { changes?: Change[] };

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
      flags.node === undefined ? restore(flags, context) : restoreOnNode(flags.node, flags, context),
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

async function restore(flags: RestoreFlags, context: Context): Promise<void> {
  const { output, signal } = context;
  if (flags.from !== undefined && flags.to === undefined && flags.objectLevel !== 4) {
    const { listStored } = await import("../recover/from-store.ts");
    return listStored(flags.from, flags, context);
  }
  if (flags.objectLevel !== 4) destinationOf(flags);
  const { to, destination, result } = await withSnapshot(
    flags,
    context,
    async (reader, { run_id, job_id, sourcePath, pool, checkDestination }) => {
      const { folder, adapt } = await aimRestore(flags, sourcePath, context);
      checkDestination?.(folder);
      const disk = new DiskDestination(folder, pool);
      const plan = {
        reader,
        destination: disk,
        adapt,
        includes: flags.include,
        treeLevel: flags.treeLevel,
        signal,
      };
      const restored = await (flags.dryRun ? preview(plan) : carryOut(plan, pool, context));
      return {
        to: folder,
        destination: disk,
        result: { job_id, run_id, dry_run: flags.dryRun === true, ...restored },
      };
    },
  );

  for (const { reason, path, message } of result.problems)
    output.warn(`${reason} ${path || "."}: ${message}`);
  const { inexactEntries } = destination;
  if (inexactEntries > 0) {
    const entries = formatCount(inexactEntries, "entry", "entries");
    output.warn(`The destination did not allow the owner, mode or time of ${entries} to be set.`);
  }
  if (result.problems.some((problem) => problem.reason === "damaged")) {
    output.note("error: The snapshot is damaged. What is named above was not restored; try an earlier one.");
    context.outcome = "failed";
  } else if (result.problems.length > 0) {
    context.outcome = "skipped";
  }
  await output.result({ ...result, inexact_metadata: inexactEntries }, () =>
    describe(result, result.run_id, { ...flags, to }),
  );
}

/** From the hub, from a store, or from packages that are checked in full before anything is written. */
async function withSnapshot<Result>(
  flags: RestoreFlags,
  context: Context,
  work: (
    reader: SnapshotReader,
    origin: {
      run_id: string;
      job_id: string;
      sourcePath?: string | null;
      /** With the job's key, if it has one. */
      pool: Pool;
      checkDestination?(to: string): void;
    },
  ) => Promise<Result>,
): Promise<Result> {
  const { signal } = context;
  if (flags.from !== undefined) {
    const { openStored } = await import("../recover/from-store.ts");
    const { reader, manifest, ...rest } = await openStored(flags.from, flags, context);
    return work(reader, { ...manifest, sourcePath: manifest.source?.path, ...rest });
  }
  if (flags.package) {
    const pool = new ThreadPool();
    const packages = await openPackagesAt(flags.package, context);
    const reader = await assemble(packages, { codec: threadedCodec(pool), signal });
    await packages.verify(signal);
    const { runId, jobId, sourcePath } = packages.newest.info;
    return work(reader, { run_id: runId, job_id: jobId, sourcePath, pool });
  }
  const threads = new ThreadPool();
  threads.warmUp();
  const { api, direct, job, key } = await context.unlockJob(jobOf(flags));
  const pool = threads.withKey(key);
  const snapshot = {
    ...direct,
    codec: threadedCodec(pool),
    jobId: job.id,
    runId: flags.snapshot,
    onFallback: (_: string, cause: string) => context.output.warn(`Reading from another copy. ${cause}`),
  };
  return withHubSnapshot(snapshot, async (reader, run_id) => {
    const params = { job_id: job.id, run_id };
    return work(reader, {
      ...params,
      pool,
      sourcePath: flags.objectLevel ? (await sourceOf(await api.getSnapshot({ params }), key))?.path : null,
    });
  });
}

function jobOf({ job }: RestoreFlags): string {
  if (job === undefined) throw new HoldfastError("usage", "Give --job, --from or --package. See --help.");
  return job;
}

async function preview(plan: PlanOptions): Promise<Restored> {
  const changes: Change[] = [];
  const summary = await previewRestore(plan, (step) => {
    if ("message" in step || step.action === "keep") return;
    changes.push({
      action: step.action === "clear" ? "delete" : step.action,
      kind: "entry" in step ? step.entry.kind : step.kind,
      path: toText(step.path),
      raw_path: toBase64Url(step.path),
    });
  });
  return { ...summary, changes };
}

async function carryOut(plan: PlanOptions, pool: Pool, { output, clock }: Context): Promise<Restored> {
  const bar = new ProgressBar(output, clock);
  const totalBytes = plan.includes ? undefined : (await plan.reader.root()).size;
  return runRestore({
    ...plan,
    windowBytes: WINDOW_BYTES,
    windows: pool.size > 2 ? 5 : 4,
    onProgress: ({ done_bytes, done_entries }) =>
      bar.update({ doneBytes: done_bytes, totalBytes, detail: formatCount(done_entries, "file") }),
  });
}

function describe(restored: Restored, runId: string, { to, dryRun }: RestoreFlags): string[] {
  const { added, replaced, unchanged, deleted, changes = [] } = restored;
  const counts = Object.entries({ added, replaced, unchanged, deleted, "left out": restored.problems.length })
    .filter(([what, count]) => count > 0 || what === "added")
    .map(([what, count]) => formatCount(count, what, what));
  const outcome = `${counts.join(", ")}; ${formatBytes(restored.written_bytes)} written`;
  return [
    ...changes.map(({ action, kind, path }) => `${action.padEnd(7)}  ${path}${kind === "dir" ? "/" : ""}`),
    dryRun
      ? `Dry run of snapshot ${runId} into ${to}. There would be ${outcome}.`
      : `Restored snapshot ${runId} into ${to}: ${outcome}.`,
  ];
}
