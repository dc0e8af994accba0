import { mapLimited, slices, throwIfCancelled } from "../../../core/concurrency.ts";
import { hasCode } from "../../../core/errors.ts";
import type { ChunkRef } from "../../../core/format/content.ts";
import type { DirEntry, FileEntry } from "../../../core/format/entry.ts";
import { type ByteString, baseName, fromText, isPlainName, parentPath, toText } from "../../../core/names.ts";
import type {
  Destination,
  ExistingEntry,
  FileWrite,
  FileWriter,
  Placement,
} from "../../../core/restore/destination.ts";
import { stateOf } from "../folders/file-state.ts";
import { HandleFolder } from "../folders/handles.ts";
import type { Comparison } from "../threads/read-files.ts";
import { openWriter } from "./file-writer.ts";
import { NameClaims, NO_LINKS, refused, requireFreeName, rethrowExplained } from "./names.ts";

const PARALLEL_WRITES = 8;
const FILES_PER_COMPARISON = 64;
const PARALLEL_COMPARISONS = 4;

export interface DestinationOptions {
  root: FileSystemDirectoryHandle;
  compareFiles(files: Comparison[]): Promise<boolean[]>;
  /** The stamps of the files that were found right, so that a restore need not read what its preview read. */
  verified: Map<ByteString, ByteString>;
  signal: AbortSignal;
}

/** A picked folder, as the restore engine writes to it. A browser sets no times, modes or owners. */
export class BrowserDestination implements Destination {
  readonly #options: DestinationOptions;
  readonly #folder: HandleFolder;
  readonly #claims = new NameClaims();

  constructor(options: DestinationOptions) {
    this.#options = options;
    this.#folder = new HandleFolder(options.root);
  }

  async list(path: ByteString): Promise<ExistingEntry[]> {
    const entries: ExistingEntry[] = [];
    try {
      for await (const part of this.#folder.list(path)) {
        for (const { name, item } of part) {
          // A name that the browser cannot spell arrives empty, and can be neither replaced nor removed.
          if (!isPlainName(name)) continue;
          const kind = item === "folder" ? "dir" : item instanceof File ? "file" : "special";
          entries.push({ name: fromText(name), kind, size: item instanceof File ? item.size : 0 });
        }
      }
    } catch (error) {
      rethrowExplained(error);
    }
    return entries;
  }

  async compare(files: { path: ByteString; chunks: ChunkRef[] }[]): Promise<boolean[]> {
    const { compareFiles, verified, signal } = this.#options;
    const same = new Set<ByteString>();
    await mapLimited(slices(files, FILES_PER_COMPARISON), PARALLEL_COMPARISONS, async (group) => {
      throwIfCancelled(signal);
      const opened = await Promise.all(
        group.map(({ path }) => this.#folder.open(path).catch(() => undefined)),
      );
      const unknown = group.flatMap(({ path, chunks }, index) => {
        const file = opened[index];
        if (file && verified.get(path) === stateOf(file).stamp) same.add(path);
        return file && !same.has(path) ? [{ path, file, chunks }] : [];
      });
      const verdicts = await compareFiles(unknown);
      for (const { path, file } of unknown.filter((_, index) => verdicts[index])) {
        same.add(path);
        const { stamp, isFresh } = stateOf(file);
        if (!isFresh) verified.set(path, stamp);
      }
    });
    return files.map(({ path }) => same.has(path));
  }

  /** Fails with `entry_refused` when a new entry could not be made. It changes nothing. */
  async requireFree(path: ByteString, parentExists: boolean): Promise<void> {
    await requireFreeName(parentExists ? await this.#parentOf(path) : this.#options.root, path, parentExists);
  }

  async openFolder({ path, exists }: Placement<DirEntry>): Promise<void> {
    if (exists) return;
    const parent = await this.#parentOf(path);
    const create = async (): Promise<void> => {
      await parent.getDirectoryHandle(toText(baseName(path)), { create: true });
      // A link of this name is invisible, and would be written through. Only a real folder can be looked up.
      await this.#folder.handle(path);
    };
    await this.#claims.claim(parent, path, create).catch(rethrowExplained);
  }

  async closeFolder(): Promise<void> {}

  writeFiles(files: FileWrite[], data: Uint8Array): Promise<(string | null)[]> {
    return mapLimited(files, PARALLEL_WRITES, async (file) => {
      throwIfCancelled(this.#options.signal);
      let writer: FileWriter | undefined;
      try {
        writer = await this.#open(file);
        await writer.write(0, data.subarray(file.start, file.start + file.entry.size));
        await writer.finish();
        return null;
      } catch (error) {
        await writer?.abort();
        if (hasCode(error, "entry_refused")) return error.message;
        throw error;
      }
    });
  }

  async createFile(file: Placement<FileEntry>): Promise<FileWriter> {
    // Before a large file is written in vain.
    if (!file.exists) await this.requireFree(file.path, true);
    return this.#open(file);
  }

  async writeSymlink(): Promise<void> {
    throw refused(NO_LINKS);
  }

  async remove(path: ByteString): Promise<void> {
    await (await this.#parentOf(path)).removeEntry(toText(baseName(path))).catch(rethrowExplained);
  }

  async #open(file: Placement<FileEntry>): Promise<FileWriter> {
    return openWriter(await this.#parentOf(file.path), file, this.#claims).catch(rethrowExplained);
  }

  #parentOf(path: ByteString): Promise<FileSystemDirectoryHandle> {
    return this.#folder.handle(parentPath(path)).catch(rethrowExplained);
  }
}
