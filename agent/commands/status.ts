import { type Command, Option } from "commander";
import { FileCache } from "../../core/backup/file-cache.ts";
import type { Baseline } from "../../core/backup/scan.ts";
import { isLoss } from "../../core/backup/tally.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Extra } from "../../core/format/entry.ts";
import { parentPath, toBase64Url, toText } from "../../core/names.ts";
import { withHubIndex } from "../../core/package/from-hub.ts";
import type { Change } from "../../core/patch/diff.ts";
import type { Index } from "../../core/patch/index-text.ts";
import { type IndexEntry, sameHashes } from "../../core/patch/lines.ts";
import { scanFolder } from "../../core/patch/scan.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { CacheFile } from "../disk/cache-file.ts";
import { digests, openIndex } from "../disk/packages.ts";
import { DiskSource } from "../disk/source.ts";
import { each, examples, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { cacheFolder } from "../hub/settings.ts";
import { ThreadPool } from "../threads/pool.ts";

interface StatusFlags {
  job?: string;
  snapshot: string;
  index?: string;
  exclude?: string[];
}

interface Item {
  change: "added" | "removed" | "moved" | "modified" | "metadata";
  kind: IndexEntry["kind"];
  path: string;
  raw_path: string;
  /** Where it was moved from. */
  from: string | null;
}

export function defineStatus(program: Command, context: Context): void {
  program
    .command("status")
    .description("list how a folder differs from a snapshot, an index or a package")
    .argument("[dir]", "the folder", nonEmpty, ".")
    .addOption(jobOption().makeOptionMandatory(false))
    .addOption(snapshotOption())
    .addOption(
      new Option("--index <path>", "an index or a package, in place of a job")
        .argParser(nonEmpty)
        .conflicts(["job", "snapshot"]),
    )
    .option("--exclude <pattern>", "leave out what matches; may be repeated", each(String))
    .addHelpText(
      "after",
      examples("holdfast status ~/project --job project", "holdfast status ~/project --index project.zip"),
    )
    .action((folder: string, flags: StatusFlags) => status(folder, flags, context));
}

async function status(folder: string, flags: StatusFlags, context: Context): Promise<void> {
  const { output, clock, signal } = context;
  const { exclude = [] } = flags;
  const hub = flags.job === undefined ? undefined : await context.unlockJob(flags.job);
  const pool = new ThreadPool().withKey(hub?.key);
  const [source, codec] = [new DiskSource(folder, pool), threadedCodec(pool)];
  const report = async (
    index: Index,
    { excludes: recorded = [], rules }: Extra = {},
    baseline?: Baseline,
  ): Promise<void> => {
    const excludes = [...recorded.map(toText), ...exclude];
    const scan = await scanFolder(index, { source, codec, signal, excludes, rules, baseline });
    const changes: Change[] = [];
    for await (const group of scan.changes) changes.push(...group);
    for (const { path, message } of scan.skipped.filter(isLoss)) output.warn(`${path}: ${message}`);
    if (scan.skipped.some(isLoss)) context.outcome = "skipped";
    const items = itemsOf(changes);
    await output.list(items, "Nothing changed.", () => items.map(describe));
  };

  if (flags.index !== undefined) {
    const index = await openIndex(flags.index);
    return report(index, index.rootExtra);
  }
  if (!hub) throw new HoldfastError("usage", "Give --job or --index. See --help.");
  // The backup's cache, read and never written, spares the files that it knows.
  const cache = new CacheFile(
    cacheFolder(),
    { url: hub.api.url, jobId: hub.job.id, source: source.path },
    clock,
  );
  const baseline = new FileCache(codec, cache);
  await baseline.load();
  await withHubIndex(
    { ...hub.direct, codec, digests, jobId: hub.job.id, runId: flags.snapshot },
    async (index) => report(index, (await index.reader.root()).extra, baseline),
  );
}

/** Without the root, or a folder in which something changed: its time would only repeat that. */
function itemsOf(changes: Change[]): Item[] {
  const busy = new Set(changes.flat().flatMap((entry) => (entry ? parentPath(entry.path) : [])));
  return changes.flatMap(([before, after]) => {
    const { path, kind } = (after ?? before) as IndexEntry;
    const change = classify(before, after);
    if (change === "metadata" && busy.has(path)) return [];
    const from = before && change === "moved" ? toText(before.path) : null;
    return { change, kind, path: toText(path), raw_path: toBase64Url(path), from };
  });
}

function classify(before: IndexEntry | undefined, after: IndexEntry | undefined): Item["change"] {
  if (!before || !after) return before ? "removed" : "added";
  if (before.path !== after.path) return "moved";
  // An index cannot tell a link's target from its other metadata.
  return sameHashes(before.chunks, after.chunks) && after.kind !== "symlink" ? "metadata" : "modified";
}

function describe({ change, kind, path, from }: Item): string {
  return `${change.padEnd(8)}  ${path}${kind === "dir" ? "/" : ""}${from === null ? "" : ` (from ${from})`}`;
}
