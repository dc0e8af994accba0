import { hostname } from "node:os";
import type { Command } from "commander";
import type { ImportResult } from "../../core/api/schemas/packages.ts";
import type { RunProgress } from "../../core/api/schemas/runs.ts";
import { hasCode } from "../../core/errors.ts";
import { carryOutImport, importedPath, importPackages, planImport } from "../../core/package/import.ts";
import type { PackageSet } from "../../core/package/package-set.ts";
import { parseSubfolder } from "../../core/package/subfolder.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { openPackageSet } from "../disk/packages.ts";
import { each, examples, integer, jobOption, name, nonEmpty } from "../flags.ts";
import { findJob } from "../hub/find-job.ts";
import { IMPORT_LEVELS, type ObjectLevelFlags, objectLevelOption } from "../object-level.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

interface ImportFlags extends ObjectLevelFlags {
  job: string;
  name?: string;
  under?: string;
  treeLevel: TreeLevel;
  dryRun?: boolean;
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

export async function openPackagesAt(paths: string[], { output }: Context): Promise<PackageSet> {
  const packages = await openPackageSet(paths);
  for (const other of packages.unrelated)
    output.warn(`${other} is of another job. Only the files of ${packages.newest.files.name} are taken.`);
  return packages;
}

export function showCopying({ output, clock }: Context): (progress: RunProgress) => void {
  const bar = new ProgressBar(output, clock);
  return ({ done_bytes: doneBytes, total_bytes: totalBytes, transfer_bytes }) =>
    bar.update({ doneBytes, totalBytes, detail: `${formatBytes(transfer_bytes)} sent` });
}

async function importInto(paths: string[], flags: ImportFlags, context: Context): Promise<void> {
  const { output } = context;
  const under = parseSubfolder(flags.under);
  const { api, direct } = context.connect();
  const packages = await openPackagesAt(paths, context);
  const bar = new ProgressBar(output, context.clock);
  const path = importedPath(packages, under);
  const options = {
    ...direct,
    ...flags,
    under,
    codec: threadedCodec(new ThreadPool()),
    origin: { client: "command" as const, host: hostname().slice(0, 255), path },
    onChecked: (doneBytes: number) => bar.update({ doneBytes, totalBytes: undefined, detail: "checking" }),
    onProgress: showCopying(context),
  };
  const job = await findJob(api, flags.job).catch((error: unknown) => {
    if (!hasCode(error, "not_found")) throw error;
  });
  /** Planned first, so that packages that are refused leave no job behind. */
  const intoNewJob = async (): Promise<Imported> => {
    const plan = await planImport(packages, options);
    if (flags.dryRun) return { job_id: null, ...plan.result };
    return carryOutImport(plan, {
      ...options,
      jobId: (await api.ensureJob({ body: { name: flags.job } })).id,
    });
  };
  const result = await (job ? importPackages(packages, { ...options, jobId: job.id }) : intoNewJob());

  for (const { action, path } of result.changes)
    if (action === "skip")
      output.warn(`skipped ${path}: a file and a folder meet; tree level 2 would replace it`);
  if (result.skipped > 0) context.outcome = "skipped";
  if (result.quality === "suspect") output.warn(`This snapshot is suspect. ${result.quality_reason}`);
  await output.result(result, () => describe(result));
}

type Imported = Omit<ImportResult, "job_id"> & { job_id: string | null };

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
