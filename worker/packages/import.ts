import { crc32 } from "node:zlib";
import type { packageRoutes } from "../../core/api/routes/packages.ts";
import { MAX_ARCHIVE_ENTRIES, MAX_EXPANDED_BYTES } from "../../core/api/schemas/packages.ts";
import { LATEST } from "../../core/api/schemas/snapshots.ts";
import { annotationsIn } from "../../core/backup/annotations.ts";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { HoldfastError } from "../../core/errors.ts";
import { isPackageZip } from "../../core/package/container.ts";
import { carryOutImport, planImport } from "../../core/package/import.ts";
import { PackageSet } from "../../core/package/package-set.ts";
import { isZip } from "../../core/package/plain/members.ts";
import { ArchiveSource } from "../../core/package/plain/source.ts";
import { parseSubfolder } from "../../core/package/subfolder.ts";
import { Wanted } from "../../core/package/wanted.ts";
import { backupExcludes } from "../../core/plan/filesystems.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { bytesInput } from "../../core/zip/input.ts";
import { requireScope } from "../auth/caller.ts";
import type { BinaryBody } from "../http/body.ts";
import { readWhole } from "../http/body.ts";
import type { Handlers, JobContext } from "../http/handlers.ts";
import { openSnapshots } from "../snapshots/open.ts";
import { hubDigests } from "./history.ts";
import { ownApi } from "./own-api.ts";
import { MAX_LINE_BYTES, MAX_PIECES, postedIndex } from "./posted.ts";

const NAME = "The archive";
// What fits in one request, beside the posted bytes.
const CONCURRENCY = { reads: 1, seals: 2, uploads: 1 };
const MAX_TREE_BYTES = 32_000_000;
const MAX_MERGED_ENTRIES = 125_000;
/** A merge takes about this much memory for each entry of Linux's tree, so posted bytes count as entries too. */
const BYTES_PER_ENTRY = 650;
const SEARCHED_SNAPSHOTS = 10;
const PATIENCE_MS = 5000;

export const importHandlers: Handlers<Pick<typeof packageRoutes, "importArchive" | "findLacking">> = {
  async importArchive(context) {
    const { job, clock, query } = context;
    const { name, under, tree_level: treeLevel, object_level: objectLevel, dry_run: dryRun, meta } = query;
    const origin = { client: "api" as const, host: "", path: "" };
    const run = {
      api: ownApi(context),
      jobId: job.id,
      clock,
      patienceMs: PATIENCE_MS,
      codec: hubDigests,
      name,
      origin,
    };
    const posted = await openPosted(context.body);

    if (posted instanceof ArchiveSource) {
      if ((under ?? treeLevel ?? objectLevel ?? dryRun) !== undefined) {
        throw new HoldfastError(
          "invalid_request",
          "under, tree_level, object_level and dry_run are for packages. A plain archive becomes a snapshot as it is.",
        );
      }
      const annotations = meta === undefined ? undefined : await annotationsIn(posted, meta);
      const options = {
        ...run,
        source: posted,
        excludes: backupExcludes(job),
        rules: job.ignores,
        annotations,
        concurrency: CONCURRENCY,
      };
      const { summary, ...rest } = await backUpToHub(options);
      return { job_id: job.id, ...summary, ...rest };
    }

    if (meta !== undefined)
      throw new HoldfastError("invalid_request", "meta: a package has its entries' ids and metadata itself");
    requireScope(context.caller, "read", "Merging a package onto a snapshot");
    const { newest, snapshots, entries } = await recentSnapshots(context);
    if (entries + context.body.length / BYTES_PER_ENTRY > MAX_MERGED_ENTRIES)
      throw new HoldfastError(
        "copy_too_large",
        "The job's newest snapshot is too large to merge this package onto here. Use holdfast import.",
      );
    const limits = { maxPieces: MAX_PIECES, maxTreeBytes: MAX_TREE_BYTES };
    const options = {
      ...run,
      ...limits,
      newest,
      snapshots,
      under: parseSubfolder(under),
      treeLevel,
      objectLevel,
      rootPath: job.source?.path,
      dryRun,
    };
    // Object level 4 takes a snapshot's path for the place that it came from.
    const path = job.source?.path ?? (options.under === "" ? posted.newest.info.sourcePath : null) ?? "";
    const plan = await planImport(posted, options);
    return carryOutImport(plan, { ...run, origin: { ...origin, path: path.slice(0, 4096) } });
  },

  async findLacking(context) {
    const { under, cursor, limit } = context.query;
    const wanted = await Wanted.find(await postedIndex(context.body), undefined, {
      digests: hubDigests,
      snapshots: (await recentSnapshots(context)).snapshots,
      under: parseSubfolder(under),
      maxPieces: MAX_PIECES,
    });
    const start = Number(cursor ?? 0);
    const items = [...wanted.missingPieces(start, start + limit)];
    const next_cursor = start + limit < wanted.missing ? String(start + limit) : null;
    return { count: wanted.missing, items, next_cursor };
  },
};

/** A plain archive's bytes are let go when this returns. */
async function openPosted(body: BinaryBody): Promise<ArchiveSource | PackageSet> {
  const bytes = await readWhole(body);
  const input = bytesInput(NAME, bytes);
  const maxBytes = MAX_EXPANDED_BYTES;
  return isZip(bytes) && (await isPackageZip(input))
    ? PackageSet.open([input], { digests: hubDigests, maxBytes, maxLineBytes: MAX_LINE_BYTES })
    : ArchiveSource.unpack(bytes, {
        name: NAME,
        codec: hubDigests,
        crc32,
        maxBytes,
        maxEntries: MAX_ARCHIVE_ENTRIES,
      });
}

async function recentSnapshots(
  context: JobContext,
): Promise<{ newest?: SnapshotReader; snapshots: SnapshotReader[]; entries: number }> {
  const opened = openSnapshots(context);
  const { items } = await opened.restorable(undefined, SEARCHED_SNAPSHOTS);
  if (items.length === 0) return { snapshots: [], entries: 0 };
  const { reader: newest, label } = await opened.reader(LATEST);
  const { source_files, source_dirs } = await context.catalog.snapshots.get(context.job.id, label.run_id);
  return {
    newest,
    snapshots: [newest, ...items.map(({ reader }) => reader)],
    entries: source_files + source_dirs,
  };
}
