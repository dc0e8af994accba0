import { hostname } from "node:os";
import type { Command } from "commander";
import type { Job } from "../../core/api/schemas/jobs.ts";
import type { ImportResult } from "../../core/api/schemas/packages.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { Recutter } from "../../core/crypto/recut.ts";
import { hasCode } from "../../core/errors.ts";
import type { CommitOptions } from "../../core/package/commit.ts";
import {
  carryOutImport,
  importedPath,
  importPackages,
  type PlanImportOptions,
  planImport,
} from "../../core/package/import.ts";
import { parseSubfolder } from "../../core/package/subfolder.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { openPackagesAt } from "../disk/packages.ts";
import { each, encryptOption, examples, integer, jobOption, name, nonEmpty } from "../flags.ts";
import { findJob } from "../hub/find-job.ts";
import { ensureJob, keyToWrite } from "../keys/ensure-job.ts";
import { IMPORT_LEVELS, type ObjectLevelFlags, objectLevelOption } from "../object-level.ts";
import { showCopying, showReading } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

interface ImportFlags extends ObjectLevelFlags {
  job: string;
  name?: string;
  under?: string;
  treeLevel: TreeLevel;
  dryRun?: boolean;
  encrypt?: boolean;
}

export function defineImport(program: Command, context: Context): void {
  program
    .command("import")
    .summary("merge packages onto a job, as a new snapshot")
    .description(
      "Merge the newest of the packages onto the job's newest snapshot, as a new snapshot. What it leaves " +
        "out comes from the other packages, or from the job. Tree levels are those of `holdfast restore`.",
    )
    .argument(
      "<package...>",
      "zips, unpacked packages or folders that hold them, in any order",
      each(nonEmpty),
    )
    .addOption(jobOption("the job's name; it is created on first use"))
    .option("--name <label>", "a name for the snapshot", name)
    .option("--under <folder>", "put the contents in this folder of the snapshot", nonEmpty)
    .option("--tree-level <1..3>", "what may be replaced or deleted", integer(1, 3), 1)
    .addOption(objectLevelOption())
    .addOption(encryptOption())
    .option("--dry-run", "list what would change, and change nothing")
    .addHelpText("after", IMPORT_LEVELS)
    .addHelpText(
      "after",
      examples(
        "holdfast import pkg_*.zip --job project",
        "holdfast import /media/usb/project --job archive --under 2025/project --dry-run",
      ),
    )
    .action((paths: string[], flags: ImportFlags) => importInto(paths, flags, context));
}

async function importInto(paths: string[], flags: ImportFlags, context: Context): Promise<void> {
  const { output } = context;
  const under = parseSubfolder(flags.under);
  const hub = context.connect();
  const packages = await openPackagesAt(paths, output);
  const pool = new ThreadPool();
  const optionsFor = (key: JobKey | undefined): PlanImportOptions & Omit<CommitOptions, "jobId"> => ({
    ...hub.direct,
    ...flags,
    under,
    codec: threadedCodec(pool.withKey(key)),
    plainCodec: threadedCodec(pool),
    origin: { client: "command", host: hostname().slice(0, 255), path: importedPath(packages, under) },
    onChecked: showReading(context),
    onProgress: showCopying(context),
  });
  const found = await findJob(hub.api, flags.job).catch((error: unknown) => {
    if (!hasCode(error, "not_found")) throw error;
  });
  const intoJob = async (job: Job): Promise<Imported> => {
    const key = await keyToWrite(hub, { ...job, name: flags.job }, flags.encrypt === true, context);
    return importPackages(packages, { ...optionsFor(key), jobId: job.id });
  };
  /** Planned first, so that packages that are refused leave no job behind. */
  const intoNewJob = async (): Promise<Imported> => {
    const plan = await planImport(packages, optionsFor(undefined));
    if (flags.dryRun) return { job_id: null, ...plan.result };
    const { job, key, recovery_key } = await ensureJob(hub, flags.job, flags.encrypt === true, context);
    const options = { ...optionsFor(key), jobId: job.id };
    const reader = key ? await new Recutter(options).recut(plan.reader) : plan.reader;
    return { ...(await carryOutImport({ ...plan, reader }, options)), recovery_key };
  };
  const result = await (found ? intoJob(found) : intoNewJob());

  for (const { action, path } of result.changes)
    if (action === "skip")
      output.warn(`skipped ${path}: a file and a folder meet; tree level 2 would replace it`);
  if (result.skipped > 0) context.outcome = "skipped";
  if (result.quality === "suspect") output.warn(`This snapshot is suspect. ${result.quality_reason}`);
  await output.result(result, () => describe(result));
}

type Imported = Omit<ImportResult, "job_id"> & { job_id: string | null; recovery_key?: string };

function describe(result: Imported): string[] {
  const { added, replaced, unchanged, deleted, skipped, changes, run_id, transfer_bytes = 0 } = result;
  const counts = Object.entries({ added, replaced, unchanged, deleted, skipped })
    .filter(([what, count]) => count > 0 || what === "added")
    .map(([what, count]) => formatCount(count, what, what))
    .join(", ");
  if (!result.dry_run)
    return [`Imported as snapshot ${run_id}: ${counts}; ${formatBytes(transfer_bytes)} sent.`];
  return [
    ...changes.map(({ action, kind, path }) => `${action.padEnd(7)}  ${path}${kind === "dir" ? "/" : ""}`),
    `Dry run. There would be ${counts}.`,
  ];
}
