import { hostname } from "node:os";
import type { Command } from "commander";
import type { RunProgress } from "../../core/api/schemas/runs.ts";
import type { Annotations } from "../../core/backup/annotations.ts";
import type { BackupResult } from "../../core/backup/backup.ts";
import { measureSource, type ScanOptions } from "../../core/backup/scan.ts";
import { isLoss } from "../../core/backup/tally.ts";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { toText } from "../../core/names.ts";
import { shellQuote } from "../../core/shell-quote.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { CacheFile } from "../disk/cache-file.ts";
import { excludesFor } from "../disk/own-excludes.ts";
import { DiskSource } from "../disk/source.ts";
import { parseTextFile } from "../disk/text-file.ts";
import { each, encryptOption, examples, jobOption, name, nonEmpty, time } from "../flags.ts";
import { cacheFolder } from "../hub/settings.ts";
import { ensureJob } from "../keys/ensure-job.ts";
import { savedKeysFolder } from "../keys/saved-keys.ts";
import { formatDuration } from "../terminal/format.ts";
import type { Output } from "../terminal/output.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

/** A backup that is this quick gains nothing from a second walk. */
const MEASURE_AFTER_MS = 1500;

interface BackupFlags {
  job: string;
  name?: string;
  exclude?: string[];
  ignores?: string;
  meta?: string;
  time?: number;
  encrypt?: boolean;
}

export function defineBackup(program: Command, context: Context): void {
  program
    .command("backup")
    .summary("store a folder's contents as a new snapshot")
    .description(
      "Store a folder's contents as a new snapshot, sending only what the job lacks. Patterns have " +
        "gitignore's meaning, and so has a .holdfastignore file in any folder. An interrupted backup " +
        "resumes when it is run again.",
    )
    .argument("<dir>", "the folder to back up", nonEmpty)
    .addOption(jobOption("the job's name; it is created on first use"))
    .option("--name <label>", "a name for the snapshot", name)
    .option("--exclude <pattern>", "leave out what matches; may be repeated", each(String))
    .option("--ignores <file>", "an ignores.json, in place of the job's")
    .option("--meta <file>", 'ids and metadata for entries: {"<path>": {"id": …, "meta": …}}')
    .option("--time <iso>", "date the snapshot; needs the manage scope", time())
    .addOption(encryptOption())
    .addHelpText(
      "after",
      examples(
        "holdfast backup ~/project --job project",
        "holdfast backup ~ --job home --exclude node_modules --exclude '/Downloads/*.iso'",
      ),
    )
    .action((folder: string, flags: BackupFlags) => backUp(folder, flags, context));
}

async function backUp(folder: string, flags: BackupFlags, context: Context): Promise<void> {
  const { output, clock } = context;
  const startedAt = clock.now();
  const threads = new ThreadPool();
  // First, so that a mistyped folder leaves no job and no run behind.
  await new DiskSource(folder, threads).root();
  threads.warmUp();
  const { ownRules, annotations } = await readNamedFiles(flags);
  const hub = context.connect();
  const { api, direct } = hub;
  const { job, key, recovery_key } = await ensureJob(hub, flags.job, flags.encrypt === true, context);
  const pool = threads.withKey(key);
  const source = new DiskSource(folder, pool);
  const cache = new CacheFile(cacheFolder(), { url: api.url, jobId: job.id, source: source.path }, clock);
  const excludes = [
    ...cache.ownExcludes(),
    ...job.excludes,
    ...(flags.exclude ?? []),
    ...excludesFor(folder, [savedKeysFolder()]),
  ];
  const scan = { source, excludes, rules: ownRules ?? job.ignores, annotations };

  const result = await backUpToHub({
    ...direct,
    jobId: job.id,
    name: flags.name,
    timeAt: flags.time,
    origin: { client: "command", host: hostname().slice(0, 255), path: toText(source.path) },
    ...scan,
    codec: threadedCodec(pool),
    cacheStorage: cache,
    concurrency: { reads: pool.size > 2 ? 5 : 4, seals: 16 },
    onProgress: output.hasTerminal ? showProgress(scan, context) : undefined,
    onWarning: (message) => output.warn(message),
  });

  const { summary, ...rest } = result;
  warnOfGaps(result, flags.job, output);
  if (result.skipped.some(isLoss)) context.outcome = "skipped";
  await output.result({ job_id: job.id, ...summary, ...rest, recovery_key }, () =>
    describe(result, (clock.now() - startedAt) / 1000),
  );
}

/** Their parsers are loaded late, since that takes longer than a small backup does. */
async function readNamedFiles({
  ignores,
  meta,
}: BackupFlags): Promise<{ ownRules?: string; annotations?: Annotations }> {
  if (ignores === undefined && meta === undefined) return {};
  const { readIgnores } = await import("../disk/ignores-file.ts");
  const { parseAnnotations } = await import("../../core/backup/annotations.ts");
  return {
    ownRules: ignores === undefined ? undefined : readIgnores(ignores),
    annotations: meta === undefined ? undefined : parseTextFile(meta, parseAnnotations),
  };
}

/** The backup's own walk is held back by its uploads, so a second one runs ahead for the totals. */
function showProgress(scan: ScanOptions, { output, clock }: Context): (progress: RunProgress) => void {
  const bar = new ProgressBar(output, clock);
  const needless = new AbortController();
  let measured: number | undefined;
  clock
    .sleep(MEASURE_AFTER_MS)
    .then(async () => {
      measured = (await measureSource({ ...scan, signal: needless.signal })).bytes;
    })
    // The backup reports the same failure, if it is one.
    .catch(() => {});
  return (progress) => {
    if (progress.scan_complete) needless.abort();
    bar.update({
      doneBytes: progress.done_bytes,
      totalBytes: progress.scan_complete ? progress.total_bytes : measured,
      detail: `${formatCount(progress.done_files, "file")}, ${formatBytes(progress.transfer_bytes)} sent`,
    });
  };
}

function warnOfGaps(result: BackupResult, job: string, output: Output): void {
  for (const { path, reason, message } of result.skipped.filter(isLoss))
    output.warn(`${reason === "unreadable" ? "skipped " : ""}${path}: ${message}`);
  if (result.quality !== "suspect") return;
  output.warn(`This snapshot is suspect. ${result.quality_reason}`);
  output.note(
    `It displaces no good one. If the source did shrink, run: holdfast accept ${result.run_id} --job ${shellQuote(job)}`,
  );
}

function describe({ run_id, summary }: BackupResult, seconds: number): string[] {
  const leftOut = Object.entries({
    ...Object.fromEntries(
      Object.entries(summary.excluded_by).map(([rule, { entries, bytes }]) => [
        `by ${rule} (${formatBytes(bytes)})`,
        entries,
      ]),
    ),
    unreadable: summary.unreadable_entries,
    vanished: summary.vanished_entries,
    "special (FIFO, socket or device)": summary.special_entries,
  }).flatMap(([why, count]) => (count > 0 ? [formatCount(count, why, why)] : []));
  const held = `${formatCount(summary.source_files, "file")} and ${formatCount(summary.source_dirs, "folder")}`;
  return [
    `Snapshot ${run_id} holds ${held}, ${formatBytes(summary.source_bytes)}.`,
    `Read ${formatCount(summary.read_files, "file")} and sent ${formatBytes(summary.transfer_bytes)} in ${formatDuration(seconds)}.`,
    ...(leftOut.length > 0 ? [`Left out: ${leftOut.join(", ")}.`] : []),
  ];
}
