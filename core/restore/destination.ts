import type { ChunkRef } from "../format/content.ts";
import type { DirEntry, Entry, FileEntry, SymlinkEntry } from "../format/entry.ts";
import type { ByteString } from "../names.ts";

export interface ExistingEntry {
  name: ByteString;
  /** Of the entry itself: a link is never followed. */
  kind: "file" | "dir" | "symlink" | "special";
  size: number;
  target?: ByteString;
}

export interface Placement<Kind extends Entry> {
  /** Relative to the destination, and made of plain names. */
  path: ByteString;
  entry: Kind;
  /**
   * The listing showed this very name. If not, and something answers to it all the same, the
   * destination merges names by case or normalization: refuse the entry and leave that alone.
   */
  exists: boolean;
}

export interface FileWrite extends Placement<FileEntry> {
  /** Where its content begins in the batch's data. */
  start: number;
}

/** A file too large for one batch. What it replaces stays whole until `finish`. */
export interface FileWriter {
  /** Called in order, and owns the buffer. */
  write(offset: number, data: Uint8Array): Promise<void>;
  finish(): Promise<void>;
  abort(): Promise<void>;
}

/**
 * Where a restore writes. It never follows a link, and never leaves a file half replaced.
 * A method that fails with `entry_refused` skips one entry; any other failure ends the restore.
 */
export interface Destination {
  /** The entries of a folder that exists; none for a root that does not exist yet. */
  list(path: ByteString): Promise<ExistingEntry[]>;
  /** Whether each of these files already has exactly these chunks, and can stay as it is. */
  compare(files: { path: ByteString; chunks: ChunkRef[] }[]): Promise<boolean[]>;
  /** Creates a folder, or makes the one that exists writable. The root comes first. */
  openFolder(folder: Placement<DirEntry>): Promise<void>;
  /** Sets an opened folder's metadata, after everything inside it. */
  closeFolder(folder: Placement<DirEntry>): Promise<void>;
  /** Called several times at once, and owns the buffer. Gives for each file why it was refused, or null. */
  writeFiles(files: FileWrite[], data: Uint8Array): Promise<(string | null)[]>;
  createFile(file: Placement<FileEntry>): Promise<FileWriter>;
  writeSymlink(link: Placement<SymlinkEntry>): Promise<void>;
  /** Without this, or when it refuses, each hard link gets the content. */
  writeHardLink?(file: Placement<FileEntry>, firstPath: ByteString): Promise<void>;
  /** Sets the metadata of an entry whose content is already right. */
  refresh?(kept: Placement<FileEntry | SymlinkEntry>): Promise<void>;
  /** Removes one file, link or empty folder. */
  remove(path: ByteString, kind: ExistingEntry["kind"]): Promise<void>;
}
