import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import zlib from "node:zlib";
import { type Command, Option } from "commander";
import { Recutter } from "../../core/crypto/recut.ts";
import { sourceOf } from "../../core/crypto/seal.ts";
import { HoldfastError } from "../../core/errors.ts";
import { preparePackage } from "../../core/package/export.ts";
import { packageFileName } from "../../core/package/info.ts";
import type { Index } from "../../core/patch/index-text.ts";
import { indexOfItem, type SnapshotIndex, snapshotIndex } from "../../core/patch/snapshot-index.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import { unixSeconds } from "../../core/time.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub, UnlockedJob } from "../context.ts";
import { digests, openIndex, saveFile } from "../disk/packages.ts";
import { examples, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { type Pool, ThreadPool } from "../threads/pool.ts";
import { showReading } from "./import.ts";

const LAST_EXPORT = "last";

interface ExportFlags {
  job: string;
  snapshot: string;
  base?: string;
  baseIndex?: string;
  out: string;
}

export function defineExport(program: Command, context: Context): void {
  program
    .command("export")
    .summary("save a snapshot as a package that needs no hub")
    .description(
      "Save a snapshot as a zip that restores without a hub, and goes back into any hub. With a base, " +
        "it holds only what the base lacks, so keep the earlier packages too.",
    )
    .addOption(jobOption())
    .addOption(snapshotOption())
    .option("--base <run-id>", `an earlier snapshot, or "${LAST_EXPORT}" for the one exported last`, nonEmpty)
    .addOption(
      new Option("--base-index <path>", "an earlier package or its index; its snapshot may be deleted")
        .argParser(nonEmpty)
        .conflicts("base"),
    )
    .requiredOption("--out <file>", "the zip to write, or a folder for pkg_<date>_<time>.zip", nonEmpty)
    .addHelpText(
      "after",
      examples(
        "holdfast export --job project --out project.zip",
        "holdfast export --job project --base-index /media/usb/project --out /media/usb/project",
      ),
    )
    .action((flags: ExportFlags) => exportSnapshot(flags, context));
}

/** A snapshot's index, under a lease. */
export function withHubIndex<Result>(
  { api, direct, params }: JobOnHub,
  runId: string,
  pool: Pool,
  work: (index: SnapshotIndex, runId: string) => Promise<Result>,
): Promise<Result> {
  const options = { ...direct, codec: threadedCodec(pool), jobId: params.job_id, runId };
  return withHubSnapshot(options, async (reader, run_id) =>
    work(indexOfItem(reader, await api.getHistoryItem({ params: { ...params, run_id } }), digests), run_id),
  );
}

async function exportSnapshot(flags: ExportFlags, context: Context): Promise<void> {
  const given = flags.baseIndex === undefined ? undefined : await openIndex(flags.baseIndex);
  const hub = await context.unlockJob(flags.job);
  const pool = new ThreadPool();
  const baseId = flags.base === LAST_EXPORT ? await lastExported(hub) : flags.base;
  // A package opens anywhere without a key, so its chunks are those of a plain job.
  const recutter =
    hub.key &&
    new Recutter({ codec: threadedCodec(pool), signal: context.signal, onRead: showReading(context) });
  const withPlainIndex = (
    id: string,
    work: (index: SnapshotIndex, runId: string) => Promise<void>,
  ): Promise<void> =>
    withHubIndex(hub, id, pool.withKey(hub.key), async (index, runId) =>
      work(recutter ? snapshotIndex(await recutter.recut(index.reader), index.head, digests) : index, runId),
    );
  const write = (base: Index | undefined): Promise<void> =>
    withPlainIndex(flags.snapshot, (index, runId) => save({ hub, runId, index, base }, flags, context));
  await (baseId === undefined ? write(given) : withPlainIndex(baseId, write));
  if (hub.key) context.output.warn("The package is not encrypted.");
}

async function save(
  {
    hub,
    runId,
    index,
    base,
  }: { hub: UnlockedJob; runId: string; index: SnapshotIndex; base: Index | undefined },
  flags: ExportFlags,
  { output, clock }: Context,
): Promise<void> {
  const { api, job } = hub;
  const path = choosePath(flags, packageFileName(index.head.time));
  const params = { job_id: job.id, run_id: runId };
  const source = await sourceOf(await api.getSnapshot({ params }), hub.key);
  const { info, parts, contentBytes } = await preparePackage({
    index,
    base,
    digests,
    origin: { hubUrl: api.url, jobName: job.name, jobId: job.id, runId, sourcePath: source?.path || null },
    createdAt: unixSeconds(clock),
    crc32: zlib.crc32,
  });
  const bar = new ProgressBar(output, clock);
  let bytes = 0;
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const part of parts) {
      bytes += part.length;
      bar.update({ doneBytes: Math.min(bytes, contentBytes), totalBytes: contentBytes, detail: "" });
      yield part;
    }
  }
  await saveFile(path, counted());
  await api.markExported({ params });

  const { index: name, patch, metaCount: meta_count, dataCount: data_count } = info;
  await output.result(
    { job_id: job.id, run_id: runId, path, bytes, index: name, patch, meta_count, data_count },
    () => [
      `Wrote ${base ? "an incremental" : "a full"} package of snapshot ${runId} to ${path}: ` +
        `${formatCount(meta_count + data_count, "piece")}, ${formatBytes(bytes)}.`,
    ],
  );
}

/** Never over a package that the new one may need. */
function choosePath({ out, baseIndex }: ExportFlags, fileName: string): string {
  const isFolder = /[/\\]$/.test(out) || (existsSync(out) && statSync(out).isDirectory());
  const path = isFolder ? join(out, fileName) : out;
  if (isFolder && existsSync(path))
    throw new HoldfastError("conflict", `${path} is there already: that snapshot was exported before.`);
  if (baseIndex !== undefined && resolve(baseIndex) === resolve(path))
    throw new HoldfastError("usage", "--out must not be the base, which the new package builds on.");
  return path;
}

async function lastExported({ api, params }: JobOnHub): Promise<string> {
  const { last } = await api.getLastExport({ params });
  if (last?.restorable) return last.run_id;
  throw new HoldfastError(
    "not_found",
    last
      ? `The snapshot that was exported last is deleted. Give its package, ${packageFileName(last.time_at)}, as --base-index.`
      : "This job was never exported. Leave out --base for a full package.",
  );
}
