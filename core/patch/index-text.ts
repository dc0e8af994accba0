import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { entriesOf, formatLine, type IndexEntry, linesOf, parseLine } from "./lines.ts";
import { mapGroups } from "./streams.ts";
import { type Digests, type Head, measure, readBody, readHead, type Text, writeText } from "./text.ts";

export interface Index<Entry extends IndexEntry = IndexEntry> {
  head: Head;
  /** In walk order, the root first. Each call starts anew. */
  entries(): AsyncIterable<Entry[]>;
  /** When it is known already. */
  name?: string;
  /** The snapshot that it describes, whose trees let a diff pass over whole folders. */
  reader?: SnapshotReader;
}

export function indexText(index: Index): () => AsyncGenerator<Uint8Array> {
  return () =>
    writeText(
      "INDEX",
      index.head,
      mapGroups(index.entries(), (entry) => linesOf(entry).map(formatLine)),
    );
}

/** Checks the head now, and each line whenever it is read. */
export async function readIndex(text: Text, maxLineBytes?: number): Promise<Index> {
  return {
    head: await readHead("INDEX", text),
    entries: () => entriesOf(mapGroups(readBody(text, maxLineBytes), parseLine)),
  };
}

export async function nameOfIndex(index: Index, digests: Digests): Promise<string> {
  return index.name ?? (await measure(indexText(index), digests)).name;
}
