import { damaged, HoldfastError, hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { MAX_CHUNK_BYTES } from "../format/limits.ts";
import { formatCount } from "../units.ts";
import { ArchiveReader } from "./archive-reader.ts";
import { ChunkTable } from "./chunk-table.ts";
import { type FolderIndex, readCompleted, readIndex } from "./documents.ts";
import { invalidEntries, readEntries } from "./entries.ts";
import { FlatTrees } from "./flat-trees.ts";
import { COMPLETE_NAME, type FolderFormat } from "./layout.ts";
import type { ReadStore } from "./objects.ts";
import type { PayloadReader } from "./payload-reader.ts";
import { RawReader } from "./raw-reader.ts";

export interface FolderSourceOptions {
  store: ReadStore;
  codec: Codec;
  /** The id of the root tree that the copy must hold. */
  root: string;
  /** Bounds the memory. A file counts once for each of its chunks. */
  maxEntries?: number;
}

export interface LoadedFolder {
  format: FolderFormat;
  index: FolderIndex;
  trees: Map<string, Uint8Array>;
  table: ChunkTable;
  payload: PayloadReader;
}

/** Reads all of a copy but its payload, and checks that it is the snapshot `root`. */
export async function loadFolder(options: FolderSourceOptions): Promise<LoadedFolder> {
  const { store, codec, root, maxEntries = Number.POSITIVE_INFINITY } = options;
  const { manifest } = (await readCompleted(store, codec)) ?? {};
  if (!manifest) throw damaged(`The copy has no ${COMPLETE_NAME}: it was never finished, or is gone.`);
  if (manifest.root !== root) throw damaged("The copy's folder holds another snapshot.");
  const { format, summary } = manifest;
  checkCount(summary.source_files + summary.source_dirs, maxEntries);
  checkCount(summary.source_bytes / MAX_CHUNK_BYTES, maxEntries);

  const index = await readIndex(store, codec, manifest);
  const payload =
    format === "archive_v1" ? new ArchiveReader(store, codec, index.parts) : new RawReader(store);
  const table = new ChunkTable();
  const trees = new Map<string, Uint8Array>();
  // A copy, since a page's buffer is often many times its size.
  const builder = new FlatTrees(codec, (id, bytes) => trees.set(id, bytes.slice()));
  let count = 0;
  try {
    for await (const entries of readEntries(store, codec, index)) {
      for (const { path, entry, location } of entries) {
        count += (entry.kind === "file" && entry.chunks.length) || 1;
        checkCount(count, maxEntries);
        await builder.add(path, entry);
        if (entry.kind !== "file" || entry.size === 0) continue;
        let position = payload.place(path, entry, location);
        for (const { id, size } of entry.chunks) {
          table.add(id, position);
          position += size;
        }
      }
    }
    if ((await builder.finish()) !== root) throw invalidEntries("it does not give the snapshot's root tree");
  } catch (error) {
    // The trees refuse a bad name as they would in a backup.
    throw hasCode(error, "source_failed") ? invalidEntries(error.message.replace(/\.$/, "")) : error;
  }
  table.sort();
  return { format, index, trees, table, payload };
}

function checkCount(count: number, maxEntries: number): void {
  if (count <= maxEntries) return;
  throw new HoldfastError(
    "copy_too_large",
    `This copy has more than ${formatCount(maxEntries, "entry or chunk", "entries and chunks")}, too many to open here. Use the holdfast command.`,
  );
}
