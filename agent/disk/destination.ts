import {
  closeSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import type { ChunkRef } from "../../core/format/content.ts";
import type { DirEntry, Entry, FileEntry, SymlinkEntry } from "../../core/format/entry.ts";
import { type ByteString, joinPath, parentPath, ROOT_PATH } from "../../core/names.ts";
import type {
  Destination,
  ExistingEntry,
  FileWrite,
  FileWriter,
  Placement,
} from "../../core/restore/destination.ts";
import { packWrites } from "../threads/packing.ts";
import type { Pool } from "../threads/pool.ts";
import { DestinationRoot } from "./destination-root.ts";
import { refusal, writeFailure } from "./errno.ts";
import { kindOf } from "./file-state.ts";
import { unlockFolder, whileUnlocked } from "./folders.ts";
import { creationMode, hasMetadata, setMetadata } from "./metadata.ts";
import { NewFile } from "./new-file.ts";
import { Pacer } from "./pacer.ts";
import { type DiskPath, diskPath, READ_ENTRY } from "./paths.ts";
import { checkedPath, Staging } from "./staging.ts";

/** A folder on a disk. Content is compared and written on the pool; the rest happens on this thread. */
export class DiskDestination implements Destination {
  /** How many entries lack an owner, mode or time that the file system would not take. */
  inexactEntries = 0;
  readonly #root: DestinationRoot;
  readonly #pool: Pool;
  readonly #pacer = new Pacer();
  /** Of folders that were made writable. */
  readonly #formerModes = new Map<ByteString, number>();

  constructor(folder: string, pool: Pool) {
    this.#root = new DestinationRoot(folder);
    this.#pool = pool;
  }

  async list(path: ByteString): Promise<ExistingEntry[]> {
    if (!this.#root.exists) return [];
    const entries: ExistingEntry[] = [];
    for (const name of await this.#call(() => readdirSync(this.#locate(path), "latin1") as ByteString[])) {
      const found = await this.#call(() => describe(this.#locate(joinPath(path, name)), name));
      if (found) entries.push(found);
    }
    return entries;
  }

  compare(files: { path: ByteString; chunks: ChunkRef[] }[]): Promise<boolean[]> {
    return this.#pool.run("compare", { root: this.#root.path, files });
  }

  openFolder({ path, entry, exists }: Placement<DirEntry>): Promise<void> {
    return this.#call(() => {
      if (path === ROOT_PATH) return this.#root.open(entry);
      if (!exists) return void mkdirSync(checkedPath(this.#root.path, path), creationMode(entry));
      const mode = unlockFolder(this.#locate(path));
      if (mode !== undefined && entry.mode === undefined) this.#formerModes.set(path, mode);
    });
  }

  closeFolder({ path, entry }: Placement<DirEntry>): Promise<void> {
    return this.#call(() => {
      if (path === ROOT_PATH && !this.#root.close()) return;
      this.#update(path, { ...entry, mode: entry.mode ?? this.#formerModes.get(path) });
    });
  }

  async writeFiles(placements: FileWrite[], data: Uint8Array): Promise<(string | null)[]> {
    const files = packWrites(placements);
    const { refusals, inexact } = await this.#pool.run("writeFiles", { root: this.#root.path, files, data });
    this.inexactEntries += inexact;
    return refusals;
  }

  async createFile(placement: Placement<FileEntry>): Promise<FileWriter> {
    const file = await this.#call(() => new NewFile(this.#root.path, placement));
    return {
      write: async (offset, data) => void (await this.#pool.run("writePart", { fd: file.fd, offset, data })),
      finish: () => this.#call(() => this.#note(file.finish())),
      abort: () => this.#call(() => file.abort()),
    };
  }

  writeSymlink(link: Placement<SymlinkEntry>): Promise<void> {
    const { entry } = link;
    return this.#stage(
      link,
      (location) => {
        if (entry.target.includes("\0")) throw refusal("its target is not a path");
        symlinkSync(Buffer.from(entry.target, "latin1"), location);
      },
      (location) => this.#note(setMetadata(location, entry)),
    );
  }

  writeHardLink(file: Placement<FileEntry>, firstPath: ByteString): Promise<void> {
    return this.#stage(file, (location) => linkSync(this.#locate(firstPath), location));
  }

  refresh({ path, entry }: Placement<FileEntry | SymlinkEntry>): Promise<void> {
    return this.#call(() => this.#update(path, entry));
  }

  remove(path: ByteString, kind: ExistingEntry["kind"]): Promise<void> {
    const removeEntry = kind === "dir" ? rmdirSync : unlinkSync;
    return this.#call(() =>
      whileUnlocked(this.#locate(parentPath(path)), () => removeEntry(this.#locate(path))),
    );
  }

  #stage(
    placement: Placement<Entry>,
    create: (location: DiskPath) => void,
    complete?: (location: DiskPath) => void,
  ): Promise<void> {
    return this.#call(() => {
      const staging = new Staging(this.#root.path, placement);
      create(staging.location);
      try {
        complete?.(staging.location);
        staging.commit();
      } catch (error) {
        staging.discard();
        throw error;
      }
    });
  }

  #update(path: ByteString, entry: Entry): void {
    const location = this.#locate(path);
    const stats = lstatSync(location, { bigint: true });
    if (kindOf(stats) !== entry.kind) throw refusal("it was replaced during the restore");
    if (hasMetadata(stats, entry)) return;
    // Windows cannot change a folder through a descriptor.
    const fd =
      entry.kind === "symlink" || process.platform === "win32" ? undefined : openSync(location, READ_ENTRY);
    try {
      this.#note(setMetadata(fd ?? location, entry));
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  #note(isExact: boolean): void {
    if (!isExact) this.inexactEntries++;
  }

  #locate(path: ByteString): DiskPath {
    return diskPath(this.#root.path, path);
  }

  async #call<Result>(work: () => Result): Promise<Result> {
    await this.#pacer.pause();
    try {
      return work();
    } catch (error) {
      throw writeFailure(error);
    }
  }
}

function describe(location: DiskPath, name: ByteString): ExistingEntry | undefined {
  const stats = lstatSync(location, { throwIfNoEntry: false });
  if (!stats) return undefined;
  const kind = kindOf(stats);
  const target = kind === "symlink" ? (readlinkSync(location, "latin1") as ByteString) : undefined;
  return { name, kind, size: stats.size, target };
}
