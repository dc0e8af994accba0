import type { HistoryItem } from "../api/schemas/packages.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { pairTrees } from "../browse/pair-trees.ts";
import type { TreeEntry } from "../format/entry.ts";
import { type ByteString, ROOT_PATH } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import type { Index } from "./index-text.ts";
import type { IndexEntry } from "./lines.ts";
import { encodeMeta } from "./meta.ts";
import type { Paired } from "./streams.ts";
import type { Digests, Head } from "./text.ts";

/** An entry of a snapshot's index, with what its hashes stand for. */
export interface StoredEntry extends IndexEntry {
  flat: FlatEntry;
  metaObject: Uint8Array;
}

export type SnapshotIndex = Index<StoredEntry> & { reader: SnapshotReader };

export function snapshotIndex(reader: SnapshotReader, head: Head, digests: Digests): SnapshotIndex {
  async function* entries(): AsyncGenerator<StoredEntry[]> {
    for await (const placed of walkAll(reader)) {
      const described: StoredEntry[] = [];
      for (const { path, entry } of placed) described.push(await describe(reader, path, entry, digests));
      yield described;
    }
  }
  return { head, reader, entries };
}

/** With the head that the job's history fixed for it. */
export function indexOfItem(reader: SnapshotReader, item: HistoryItem, digests: Digests): SnapshotIndex {
  const head = { predecessor: item.predecessor, time: item.time_at };
  return { ...snapshotIndex(reader, head, digests), name: item.index ?? undefined };
}

/** Two snapshots side by side, without the pages that they share; with `behind`, from after that path. */
export async function* pairSnapshots(
  before: SnapshotReader | undefined,
  after: SnapshotReader,
  digests: Digests,
  behind?: ByteString,
): AsyncGenerator<Paired<StoredEntry>[]> {
  const pair = async (path: ByteString, [older, newer]: Paired<TreeEntry>): Promise<Paired<StoredEntry>> => [
    before && older && (await describe(before, path, older, digests)),
    newer && (await describe(after, path, newer, digests)),
  ];
  const top = { path: ROOT_PATH, before: await before?.root(), after: await after.root() };
  if (behind === undefined) yield [await pair(ROOT_PATH, [top.before, top.after])];
  for await (const steps of pairTrees(top, { before, after, behind })) {
    const pairs: Paired<StoredEntry>[] = [];
    for (const { path, stored } of steps) pairs.push(await pair(path, stored));
    yield pairs;
  }
}

export async function flatten(reader: SnapshotReader, entry: TreeEntry): Promise<FlatEntry> {
  return entry.kind === "file" ? { ...entry, chunks: await reader.allChunks(entry.content) } : entry;
}

async function describe(
  reader: SnapshotReader,
  path: ByteString,
  entry: TreeEntry,
  digests: Digests,
): Promise<StoredEntry> {
  const flat = await flatten(reader, entry);
  const metaObject = encodeMeta(flat);
  const chunks = flat.kind === "file" ? flat.chunks.map(({ id }) => id) : [];
  return { path, kind: entry.kind, meta: await digests.sha256(metaObject), chunks, flat, metaObject };
}
