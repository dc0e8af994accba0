import type { ChunkRef } from "../format/content.ts";
import type { DirEntry, FileEntry, SymlinkEntry, UnreadableEntry } from "../format/entry.ts";
import type { ByteString } from "../names.ts";
import type { ChunkWriter } from "./chunk-writer.ts";
import type { SourceFile } from "./source.ts";

export type FlatFile = Omit<FileEntry, "content"> & { chunks: ChunkRef[] };

/** An entry without what follows from the others: a folder's size and pages, a file's chunk lists. */
export type FlatEntry = FlatFile | Omit<DirEntry, "size" | "content"> | SymlinkEntry | UnreadableEntry;

/** Where a pass puts what it reads. The optional methods are for formats that store whole files. */
export interface ContentWriter<Result = unknown>
  extends Pick<ChunkWriter, "lookUp" | "reuse" | "write" | "release">,
    Partial<Pick<ChunkWriter, "isHeld" | "areHeld" | "countHeld" | "writeAtOnce">> {
  /** The chunks of a file that need not be read, since another link to it was. */
  linkedChunks?(file: SourceFile): ChunkRef[] | undefined;
  /** A file that is read in parts starts, or starts over. */
  beginFile?(path: ByteString, size: number): Promise<void>;
  /** The file that was begun cannot be stored. */
  dropFile?(): Promise<void>;
  /** Every entry in walk order, a file after its content. `stable` is a file that held still. */
  addEntry?(path: ByteString, entry: FlatEntry, stable?: SourceFile): Promise<void>;
  /** Resolves when all the content is stored. */
  finish(): Promise<Result>;
}
