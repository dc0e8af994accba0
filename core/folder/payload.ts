import type { FlatEntry, FlatFile } from "../backup/content-writer.ts";
import type { ByteString } from "../names.ts";
import type { SizedStream } from "../stores/store.ts";
import type { Part } from "./documents.ts";
import type { Location } from "./entry-line.ts";

export type Put = (key: string, body: Uint8Array | SizedStream, sha256?: string) => Promise<void>;

/** A file that is too large to hold, and may yet turn out changed or unreadable. */
export interface FileStream {
  write(data: Uint8Array): Promise<void>;
  /** The entry may be shorter than was announced. */
  finish(entry: FlatFile): Promise<Location>;
  /** Leaves the payload as if the file had not been begun. */
  abandon(): Promise<void>;
}

/** How one format stores content. Entries come in walk order, one at a time. */
export interface PayloadWriter {
  /** Keeps `content`. */
  add(path: ByteString, entry: FlatEntry, content: Uint8Array[]): Promise<Location>;
  stream(path: ByteString, size: number): Promise<FileStream>;
  /** Resolves when everything is stored. */
  finish(): Promise<{ parts: Part[]; storedBytes: number }>;
  /** After a failure: resolves when no write is under way. */
  settle(): Promise<void>;
}

/** Equal for the hard links to one file. Those that were read with different content stay apart. */
export function linkKey({ linkGroup, chunks }: FlatFile): string | undefined {
  return linkGroup === undefined ? undefined : `${chunks.map(({ id }) => id).join("")}/${linkGroup}`;
}
