import type { ChunkRef } from "../format/content.ts";
import type { Metadata } from "../format/entry.ts";
import type { ByteString } from "../names.ts";

export const IGNORE_FILE_NAME = ".holdfastignore";

export interface FileState extends Metadata {
  size: number;
  /** Differs whenever the content may: on a disk, it is made of size, times, inode, mode and owner. */
  stamp: ByteString;
  /** It changed so recently that another change could leave the stamp as it is. */
  isFresh?: boolean;
}

export interface SourceFile extends FileState {
  kind: "file";
  name: ByteString;
  /** Names the inode, when it has several links. */
  inode?: string;
}

export interface SourceFolder extends Metadata {
  kind: "dir";
  name: ByteString;
}

export interface SourceSymlink extends Metadata {
  kind: "symlink";
  name: ByteString;
  target: ByteString;
}

/** Why one entry cannot be stored. The backup goes on without it. */
export interface SourceProblem {
  kind: "unreadable" | "vanished" | "special";
  message: string;
}

export type SourceEntry = SourceFile | SourceFolder | SourceSymlink | (SourceProblem & { name: ByteString });

/** A folder's entries in any order, or why there are none. */
export type Listing = SourceEntry[] | SourceProblem;

/** A folder's entries, without the files that `record` already has just as they are. */
export interface AbridgedListing {
  kind: "abridged";
  entries: SourceEntry[];
  record: Uint8Array;
  /** Where those lie in the record, in order. None has a second link, or is the folder's ignore file. */
  unchanged: number[];
}

export interface ReadRequest {
  path: ByteString;
  offset: number;
  length: number;
  /** The range reaches the file's end. */
  isEnd: boolean;
}

export interface ChunkedRange {
  kind: "read";
  /** Where in the batch's `data` the chunks begin; they lie end to end. */
  start: number;
  /** Before the file's end, they stop at the last cut within the range. */
  chunks: ChunkRef[];
  isEnd: boolean;
  /** Taken after reading. */
  state: FileState;
}

export interface ReadBatch {
  data: Uint8Array;
  /** One for each request. */
  results: (ChunkedRange | SourceProblem)[];
}

/** Told, before they are hashed, how many bytes the chunks cover of a range that stops short of its file's end. */
export type OnCut = (bytes: number) => void;

/** Something to back up. Anything that its methods throw fails the backup. */
export interface Source {
  /** Of the key under which `read` cuts and names chunks. */
  keyId?: string;
  /** Fails when the root is missing or is no folder. */
  root(): Promise<Metadata>;
  list(path: ByteString): Promise<Listing>;
  /**
   * Lists the first of these folders, and as many of the next as it sees fit. Called several times at once.
   * It may abridge a folder whose record is given, if a file's stamp covers its metadata too.
   */
  listSome?(paths: ByteString[], records: (Uint8Array | undefined)[]): Promise<(Listing | AbridgedListing)[]>;
  /** Called several times at once. `readBatch` does the work, on whichever thread. It need not call `onCut`. */
  read(requests: ReadRequest[], onCut?: OnCut): Promise<ReadBatch>;
  /** What this source may hide without telling: in words, as gitignore patterns, and whether any whole folder. */
  blindSpot?: { caveat: string; patterns: string[]; hidesFolders?: boolean };
}
