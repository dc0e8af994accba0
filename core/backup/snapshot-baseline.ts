import { hasCode } from "../errors.ts";
import type { ChunkRef } from "../format/content.ts";
import { type FileEntry, millisecondsOf, type TreeEntry } from "../format/entry.ts";
import { type ByteString, baseName, parentPath, ROOT_PATH } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import type { Baseline } from "./scan.ts";
import type { FileState } from "./source.ts";

/** FAT keeps times in steps of two seconds. */
const COARSE_TICK_MS = 2000;

type Entries = ReadonlyMap<ByteString, TreeEntry>;

/** A snapshot's folders by path, for a walk: only those above the one last asked for are kept. */
export class SnapshotFolders {
  readonly #reader: SnapshotReader;
  readonly #open: { path: ByteString; entries: Entries }[] = [];

  constructor(reader: SnapshotReader) {
    this.#reader = reader;
  }

  /** None, when the snapshot has no such folder. */
  async entries(path: ByteString): Promise<Entries> {
    const depth = path === ROOT_PATH ? 0 : path.split("/").length;
    const kept = this.#open[depth];
    if (kept?.path === path) return kept.entries;
    const folder =
      depth === 0 ? await this.#reader.root() : (await this.entries(parentPath(path))).get(baseName(path));
    const entries = new Map<ByteString, TreeEntry>();
    if (folder?.kind === "dir") {
      for await (const page of this.#reader.pages(folder))
        for (const entry of page) entries.set(entry.name, entry);
    }
    this.#open.splice(depth, this.#open.length, { path, entries });
    return entries;
  }
}

/** To the millisecond, which is all that a browser sees. */
export function hasSameSizeAndTime(entry: FileEntry, file: FileState): boolean {
  if (!entry.mtime || !file.mtime) return false;
  return entry.size === file.size && millisecondsOf(entry.mtime) === millisecondsOf(file.mtime);
}

/**
 * Takes a file for unchanged when a snapshot of the same folder has it with the same size and time.
 * That is weaker than the cache's stamp, and serves a source that cannot see more.
 */
export function snapshotBaseline(reader: SnapshotReader, startedAt: number): Baseline {
  const folders = new SnapshotFolders(reader);
  const settledFiles = async (path: ByteString): Promise<Map<ByteString, [FileEntry, ChunkRef[]]>> => {
    const files = new Map<ByteString, [FileEntry, ChunkRef[]]>();
    for (const entry of (await folders.entries(path)).values()) {
      if (entry.kind !== "file" || !wasSettled(entry, startedAt)) continue;
      files.set(entry.name, [entry, await reader.allChunks(entry.content)]);
    }
    return files;
  };
  let isGone = false;
  return {
    async folder(path) {
      try {
        const files = isGone ? undefined : await settledFiles(path);
        return (file) => {
          const [entry, chunks] = files?.get(file.name) ?? [];
          return entry && hasSameSizeAndTime(entry, file) ? chunks : undefined;
        };
      } catch (error) {
        isGone = hasCode(error, "snapshot_gone", "not_found");
        if (!isGone && !hasCode(error, "data_damaged", "unsupported_format")) throw error;
        return () => undefined;
      }
    },
  };
}

/** A file written while its backup ran may have been written again within the same tick of its clock. */
function wasSettled({ unstable, mtime }: FileEntry, startedAt: number): boolean {
  if (unstable || !mtime) return false;
  return millisecondsOf(mtime) + (mtime.nanos === 0 ? COARSE_TICK_MS : 0) < startedAt * 1000;
}
