import type { ExcludedBy } from "../api/schemas/runs.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { Extra } from "../format/entry.ts";
import { MAX_TREE_DEPTH } from "../format/limits.ts";
import { MAX_IGNORE_FILE_BYTES, PathPatterns, parseIgnoreFile } from "../ignore/patterns.ts";
import { type ByteString, compareNames, fromText, joinPath, ROOT_PATH, toText } from "../names.ts";
import { FolderQueue, type QueuedFolder } from "./folder-queue.ts";
import { Selection, type SelectionOptions } from "./selection.ts";
import type {
  Source,
  SourceEntry,
  SourceFile,
  SourceFolder,
  SourceProblem,
  SourceSymlink,
} from "./source.ts";
import { IGNORE_FILE_NAME } from "./source.ts";
import { type Records, UnchangedFiles, type UnchangedRun } from "./unchanged.ts";

/** Gives the chunks of a file in one folder, if it is known to be unchanged. */
export type KnownFiles = (file: SourceFile) => ChunkRef[] | undefined;

/** What an earlier backup learned. Only ever a shortcut: the sink confirms each chunk. */
export interface Baseline {
  folder(path: ByteString): Promise<KnownFiles>;
}

export interface ScannedFile {
  type: "file";
  path: ByteString;
  file: SourceFile;
  /** Set while the file is thought to need no reading. */
  known: ChunkRef[] | undefined;
  extra?: Extra;
}

export type ScanItem =
  | ScannedFile
  | UnchangedRun
  | { type: "symlink"; path: ByteString; link: SourceSymlink; extra?: Extra }
  | { type: "problem"; path: ByteString; problem: SourceProblem }
  | { type: "enter"; path: ByteString; folder: SourceFolder; extra?: Extra; excluded: ExcludedBy }
  | { type: "leave"; path: ByteString };

export interface ScanOptions extends SelectionOptions {
  source: Source;
  baseline?: Baseline;
  /** With these, the walk may give unchanged files in runs. */
  records?: Records;
  signal?: AbortSignal;
}

interface ListedFolder {
  /** In reverse order of names, so that each can be let go once it is taken. */
  left: SourceEntry[];
  unchanged: UnchangedFiles | undefined;
  extra: Extra | undefined;
  excluded: ExcludedBy;
}

interface OpenFolder {
  path: ByteString;
  left: SourceEntry[];
  unchanged: UnchangedFiles | undefined;
  known: KnownFiles | undefined;
}

/** Few, since the garbage collector moves every item that is still on its way. */
const ITEMS_PER_YIELD = 128;

/** Walks the source depth first, in byte order of names. Items come in arrays, which is much faster. */
export async function* scanSource(options: ScanOptions): AsyncGenerator<ScanItem[]> {
  const { source, baseline } = options;
  const selection = await Selection.of(options);
  const folders = new FolderQueue(source, queuedRoot(options, selection));
  const stack: OpenFolder[] = [];
  let items: ScanItem[] = [];

  const enter = async (path: ByteString, folder: SourceFolder): Promise<void> => {
    const listed = stack.length < MAX_TREE_DEPTH ? await folders.next() : TOO_DEEP;
    if ("message" in listed) {
      if (path === ROOT_PATH)
        throw new HoldfastError("source_failed", `Cannot read the folder to back up: ${listed.message}.`);
      items.push({ type: "problem", path, problem: listed });
      return;
    }
    items.push({ type: "enter", path, folder, extra: listed.extra, excluded: listed.excluded });
    const { left, unchanged } = listed;
    const hasFiles = left.some(({ kind }) => kind === "file");
    stack.push({ path, left, unchanged, known: hasFiles ? await baseline?.folder(path) : undefined });
  };

  try {
    await enter(ROOT_PATH, { ...(await source.root()), kind: "dir", name: ROOT_PATH });
    for (let open = stack.at(-1); open; open = stack.at(-1)) {
      const entry = open.left.pop();
      const run = open.unchanged?.takeBefore(entry?.name);
      if (run) items.push(run);
      if (!entry) {
        items.push({ type: "leave", path: open.path });
        stack.pop();
      } else if (entry.kind === "dir") {
        await enter(joinPath(open.path, entry.name), entry);
      } else {
        items.push(itemOf(entry, open, selection));
      }
      if (items.length >= ITEMS_PER_YIELD || stack.length === 0) {
        throwIfCancelled(options.signal);
        yield items;
        items = [];
      }
    }
  } finally {
    folders.close();
  }
}

/** What is left out is decided as each folder is listed, so listing ahead never looks into it. */
function queuedRoot(options: ScanOptions, selection: Selection): QueuedFolder<ListedFolder | SourceProblem> {
  const { source, records } = options;
  const queued = (
    path: ByteString,
    outer: PathPatterns,
    depth: number,
  ): QueuedFolder<ListedFolder | SourceProblem> => ({
    path,
    record: records?.recordOf(path),
    async open(listed) {
      if ("message" in listed) return { opened: listed, inner: [] };
      const [listing, unchanged] = Array.isArray(listed)
        ? [listed]
        : [listed.entries, new UnchangedFiles(listed)];
      const ignore = await readIgnoreFile(source, path, listing);
      const patterns = outer.enter(path, ignore);
      // Invariant 2: the cache never says what is stored.
      if (
        unchanged &&
        !(selection.keepsAll(path, unchanged, patterns) && (await records?.areHeld(unchanged.blocks)))
      )
        return this.open(await source.list(path));
      const { kept, excluded, expired } = selection.select(path, listing, patterns);
      kept.sort((first, second) => compareNames(first.name, second.name));
      const inner = kept
        .filter((entry) => entry.kind === "dir" && depth < MAX_TREE_DEPTH)
        .map((entry) => queued(joinPath(path, entry.name), patterns, depth + 1));
      const extra = folderExtra(path, [...ignore, ...expired], selection.annotationOf(path), options);
      return { opened: { left: kept.reverse(), unchanged, extra, excluded }, inner };
    },
  });
  return queued(ROOT_PATH, PathPatterns.of((options.excludes ?? []).map(fromText)), 1);
}

function itemOf(
  entry: Exclude<SourceEntry, SourceFolder>,
  folder: OpenFolder,
  selection: Selection,
): ScanItem {
  const path = joinPath(folder.path, entry.name);
  const extra = selection.annotationOf(path);
  if (entry.kind === "file")
    return { type: "file", path, file: entry, known: knownChunks(entry, folder), extra };
  if (entry.kind === "symlink") return { type: "symlink", path, link: entry, extra };
  return { type: "problem", path, problem: entry };
}

/** The totals that a progress bar needs, without reading any content. */
export async function measureSource(options: ScanOptions): Promise<{ files: number; bytes: number }> {
  const totals = { files: 0, bytes: 0 };
  for await (const items of scanSource(options)) {
    for (const item of items) {
      if (item.type !== "file") continue;
      totals.files++;
      totals.bytes += item.file.size;
    }
  }
  return totals;
}

const TOO_DEEP: SourceProblem = {
  kind: "unreadable",
  message: `it lies more than ${MAX_TREE_DEPTH} folders deep`,
};

/** A folder records what the backup did not look at, beside what an API user attached to it. */
function folderExtra(
  path: ByteString,
  ignore: ByteString[],
  annotation: Extra | undefined,
  { excludes = [], rules, source }: ScanOptions,
): Extra | undefined {
  const outside =
    path === ROOT_PATH ? [...excludes, ...(source.blindSpot?.patterns ?? [])].map(fromText) : [];
  const extra = {
    ...annotation,
    ...(ignore.length > 0 && { ignore }),
    ...(outside.length > 0 && { excludes: outside }),
    ...(path === ROOT_PATH && rules && { rules }),
    ...(path === ROOT_PATH && source.blindSpot?.hidesFolders && { hides_folders: true }),
  };
  return Object.keys(extra).length > 0 ? extra : undefined;
}

function knownChunks(file: SourceFile, folder: OpenFolder): ChunkRef[] | undefined {
  const chunks = folder.known?.(file);
  return chunks && totalSize(chunks) === file.size ? chunks : undefined;
}

/** One that cannot be read leaves nothing out, and is then reported like any unreadable file. */
async function readIgnoreFile(
  source: Source,
  folder: ByteString,
  listing: SourceEntry[],
): Promise<ByteString[]> {
  const file = listing.find((entry) => entry.name === IGNORE_FILE_NAME);
  if (file?.kind !== "file") return [];
  const path = joinPath(folder, file.name);
  if (file.size > MAX_IGNORE_FILE_BYTES) {
    throw new HoldfastError(
      "source_failed",
      `${toText(path)} is larger than ${MAX_IGNORE_FILE_BYTES / 1024} KiB, the limit for an ignore file.`,
    );
  }
  const { data, results } = await source.read([{ path, offset: 0, length: file.size, isEnd: true }]);
  const [result] = results;
  return result?.kind === "read"
    ? parseIgnoreFile(data.subarray(result.start, result.start + totalSize(result.chunks)))
    : [];
}
