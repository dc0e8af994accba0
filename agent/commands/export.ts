import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import zlib from "node:zlib";
import { type Command, Option } from "commander";
import { HoldfastError } from "../../core/errors.ts";
import type { Package } from "../../core/package/export.ts";
import { withHubPackage } from "../../core/package/from-hub.ts";
import { type PackageInfo, packageFileName } from "../../core/package/info.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub } from "../context.ts";
import { digests, openIndex, saveFile } from "../disk/packages.ts";
import { examples, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { ProgressBar, showReading } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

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

async function exportSnapshot(flags: ExportFlags, context: Context): Promise<void> {
  const { output } = context;
  const given = flags.baseIndex === undefined ? undefined : await openIndex(flags.baseIndex);
  const hub = await context.unlockJob(flags.job);
  const pool = new ThreadPool();
  const options = {
    ...hub.direct,
    jobId: hub.job.id,
    jobName: hub.job.name,
    runId: flags.snapshot,
    base: given ?? (flags.base === LAST_EXPORT ? await lastExported(hub) : flags.base),
    codec: threadedCodec(pool.withKey(hub.key)),
    plainCodec: { ...threadedCodec(pool), ...digests },
    crc32: zlib.crc32,
    onRead: showReading(context),
  };
  const { info, path, bytes } = await withHubPackage(options, (made) => save(made, flags, context));
  if (hub.key) output.warn("The package is not encrypted.");
  const { jobId: job_id, runId: run_id, index, patch, metaCount: meta_count, dataCount: data_count } = info;
  await output.result({ job_id, run_id, path, bytes, index, patch, meta_count, data_count }, () => [
    `Wrote ${patch ? "an incremental" : "a full"} package of snapshot ${run_id} to ${path}: ` +
      `${formatCount(meta_count + data_count, "piece")}, ${formatBytes(bytes)}.`,
  ]);
}

async function save(
  { fileName, info, baseTime, parts, contentBytes }: Package,
  flags: ExportFlags,
  { output, clock }: Context,
): Promise<{ info: PackageInfo; path: string; bytes: number }> {
  const path = await choosePath(flags, fileName, baseTime);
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
  return { info, path, bytes };
}

/** Never over a package that the new one may need. */
async function choosePath(
  { out, baseIndex }: ExportFlags,
  fileName: string,
  baseTime: number | undefined,
): Promise<string> {
  const isFolder = /[/\\]$/.test(out) || (existsSync(out) && statSync(out).isDirectory());
  const path = isFolder ? join(out, fileName) : out;
  if (isFolder && existsSync(path))
    throw new HoldfastError("conflict", `${path} is there already: that snapshot was exported before.`);
  if (baseIndex !== undefined && resolve(baseIndex) === resolve(path))
    throw new HoldfastError("usage", "--out must not be the base, which the new package builds on.");
  if (baseTime === undefined) return path;
  const present = await openIndex(path).catch(() => undefined);
  if (present && present.head.time <= baseTime)
    throw new HoldfastError(
      "usage",
      `${path} holds the base or an earlier snapshot, which the new package may need. Choose another --out.`,
    );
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
