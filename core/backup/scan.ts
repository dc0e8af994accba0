import type { ExcludedBy } from "../api/schemas/runs.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { Extra } from "../format/entry.ts";
import { MAX_TREE_DEPTH } from "../format/limits.ts";
import {
  IGNORE_FILE_NAME,
  MAX_IGNORE_FILE_BYTES,
  PathPatterns,
  parseIgnoreFile,
} from "../ignore/patterns.ts";
import { type ByteString, compareNames, fromText, joinPath, ROOT_PATH, toText } from "../names.ts";
import { Selection, type SelectionOptions } from "./selection.ts";
import type {
  Source,
  SourceEntry,
  SourceFile,
  SourceFolder,
  SourceProblem,
  SourceSymlink,
} from "./source.ts";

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
  | { type: "symlink"; path: ByteString; link: SourceSymlink; extra?: Extra }
  | { type: "problem"; path: ByteString; problem: SourceProblem }
  | { type: "enter"; path: ByteString; folder: SourceFolder; extra?: Extra; excluded: ExcludedBy }
  | { type: "leave"; path: ByteString };

export interface ScanOptions extends SelectionOptions {
  source: Source;

  baseline?: Baseline;
  signal?: AbortSignal;
}

interface OpenFolder {
  path: ByteString;
  patterns: PathPatterns;
  /** In reverse order of names, so that each can be let go once it is taken. */
  left: SourceEntry[];
  known: KnownFiles | undefined;
}

const ITEMS_PER_YIELD = 512;

/** Walks the source depth first, in byte order of names. Items come in arrays, which is much faster. */
export async function* scanSource(options: ScanOptions): AsyncGenerator<ScanItem[]> {
  const { source, baseline } = options;
  const selection = new Selection(options);
  const stack: OpenFolder[] = [];
  let items: ScanItem[] = [];

  const enter = async (path: ByteString, folder: SourceFolder, outer: PathPatterns): Promise<void> => {
    const listing = stack.length < MAX_TREE_DEPTH ? await source.list(path) : TOO_DEEP;
    if (!Array.isArray(listing)) {
      if (path === ROOT_PATH)
        throw new HoldfastError("source_failed", `Cannot read the folder to back up: ${listing.message}.`);
      items.push({ type: "problem", path, problem: listing });
      return;
    }
    const ignore = await readIgnoreFile(source, path, listing);
    const patterns = outer.enter(path, ignore);
    const { kept: left, excluded, expired } = selection.select(path, listing, patterns);
    left.sort((first, second) => compareNames(second.name, first.name));
    const extra = folderExtra(path, [...ignore, ...expired], selection.annotationOf(path), options);
    items.push({ type: "enter", path, folder, extra, excluded });
    stack.push({ path, patterns, left, known: await baseline?.folder(path) });
  };

  const excludes = PathPatterns.of((options.excludes ?? []).map(fromText));
  await enter(ROOT_PATH, { ...(await source.root()), kind: "dir", name: ROOT_PATH }, excludes);
  for (let open = stack.at(-1); open; open = stack.at(-1)) {
    const entry = open.left.pop();
    if (!entry) {
      items.push({ type: "leave", path: open.path });
      stack.pop();
    } else {
      const path = joinPath(open.path, entry.name);
      if (entry.kind === "dir") await enter(path, entry, open.patterns);
      else if (entry.kind === "file")
        items.push({
          type: "file",
          path,
          file: entry,
          known: knownChunks(entry, open),
          extra: selection.annotationOf(path),
        });
      else if (entry.kind === "symlink")
        items.push({ type: "symlink", path, link: entry, extra: selection.annotationOf(path) });
      else items.push({ type: "problem", path, problem: entry });
    }
    if (items.length >= ITEMS_PER_YIELD || stack.length === 0) {
      throwIfCancelled(options.signal);
      yield items;
      items = [];
    }
  }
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
