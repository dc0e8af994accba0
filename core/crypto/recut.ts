import { concatBytes } from "../bytes.ts";
import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import { FlatTrees } from "../folder/flat-trees.ts";
import { cutChunks } from "../format/chunker.ts";
import type { Codec } from "../format/codec.ts";
import { type ChunkRef, contentKey, totalSize } from "../format/content.ts";
import type { FileEntry } from "../format/entry.ts";
import { type ByteString, toText } from "../names.ts";
import { routeData } from "../package/assemble.ts";
import type { ChunkData } from "../read/chunk-source.ts";
import { type DataSource, HeldTrees } from "../read/held-trees.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { planWindows, readWindow, type Wanted } from "../read/windows.ts";

const WINDOW_BYTES = 8 * 1024 * 1024;
const WINDOWS_AHEAD = 2;

/** Where a new chunk's bytes lie: from `skip` on, in these chunks of the original. */
interface Origin {
  data: DataSource;
  chunks: ChunkRef[];
  skip: number;
}

interface PlacedFile {
  path: ByteString;
  file: FileEntry;
}

export interface RecutOptions {
  /** The one to cut for. */
  codec: Codec;
  signal?: AbortSignal;
  onRead?: (doneBytes: number) => void;
}

/**
 * Gives snapshots the chunks that they would have under another key, or under none. That takes reading all
 * content, but none is kept, and what several snapshots share is read once.
 */
export class Recutter {
  readonly #options: RecutOptions;
  readonly #chunksByContent = new Map<string, ChunkRef[]>();
  readonly #origins = new Map<string, Origin>();
  #doneBytes = 0;

  constructor(options: RecutOptions) {
    this.#options = options;
  }

  async recut(original: SnapshotReader): Promise<SnapshotReader> {
    await this.#cutNewContent(original);
    const trees = new HeldTrees();
    const builder = new FlatTrees(this.#options.codec, trees.add);
    for await (const placed of walkAll(original)) {
      throwIfCancelled(this.#options.signal);
      for (const { path, entry } of placed) {
        const chunks =
          entry.kind === "file" ? this.#chunksByContent.get(contentKey(entry.content)) : undefined;
        await builder.add(path, entry.kind === "file" ? { ...entry, chunks: chunks ?? [] } : entry);
      }
    }
    return trees.reader(
      await builder.finish(),
      routeData((id) => this.#originOf(id).data),
    );
  }

  async *recutAll(
    originals: AsyncIterable<SnapshotReader> | Iterable<SnapshotReader>,
  ): AsyncGenerator<SnapshotReader> {
    for await (const original of originals) yield await this.recut(original);
  }

  async #cutNewContent(original: SnapshotReader): Promise<void> {
    const { codec, signal, onRead } = this.#options;
    const data: DataSource = {
      findMissing: async () => new Map(),
      readData: (chunks) => this.#read(original, chunks),
    };
    const windows = planWindows(original, this.#newFiles(original), WINDOW_BYTES);
    let open = newFile();
    for await (const window of mapOrdered(windows, WINDOWS_AHEAD, (pieces) => readWindow(original, pieces))) {
      throwIfCancelled(signal);
      for (const { item, start, length, chunks, isLast, failure } of window.pieces) {
        if (failure) throw damaged(`Cannot read ${JSON.stringify(toText(item.path))}. ${failure}`);
        const piece = window.data.subarray(start, start + length);
        open.rest = open.rest.length > 0 ? concatBytes([open.rest, piece]) : piece;
        open.covering.push(...chunks);
        for (const size of cutChunks(open.rest, isLast, codec.key?.gear)) {
          const id = await codec.chunkId(open.rest.subarray(0, size));
          const origin = take(open, size);
          open.cut.push({ id, size });
          if (!this.#origins.has(id)) this.#origins.set(id, { ...origin, data });
        }
        if (!isLast) continue;
        this.#chunksByContent.set(contentKey(item.file.content), open.cut);
        open = newFile();
      }
      this.#doneBytes += window.data.length;
      onRead?.(this.#doneBytes);
    }
  }

  async *#newFiles(original: SnapshotReader): AsyncGenerator<Wanted<PlacedFile>[]> {
    for await (const placed of walkAll(original)) {
      yield placed.flatMap(({ path, entry: file }) =>
        file.kind === "file" && file.size > 0 && !this.#chunksByContent.has(contentKey(file.content))
          ? { item: { path, file }, content: file.content, size: file.size }
          : [],
      );
    }
  }

  /** The original checks its own chunks, so their parts need no second hash. */
  async #read(original: SnapshotReader, wanted: readonly ChunkRef[]): Promise<ChunkData> {
    const needed = new Map(wanted.flatMap(({ id }) => this.#originOf(id).chunks).map((ref) => [ref.id, ref]));
    const read = await original.readData([...needed.values()]);
    const parts = new Map<string, Uint8Array>();
    let at = 0;
    for (const { id, size } of needed.values()) {
      parts.set(id, read.data.subarray(at, at + size));
      at += size;
    }

    const result: ChunkData = { data: new Uint8Array(totalSize(wanted)), failures: new Map() };
    at = 0;
    for (const { id, size } of wanted) {
      const end = at + size;
      let { chunks, skip } = this.#originOf(id);
      for (const chunk of chunks) {
        const failure = read.failures.get(chunk.id);
        if (failure) result.failures.set(id, failure);
        const part = (parts.get(chunk.id) as Uint8Array).subarray(skip, skip + end - at);
        result.data.set(part, at);
        at += part.length;
        skip = 0;
      }
    }
    return result;
  }

  #originOf(id: string): Origin {
    const origin = this.#origins.get(id);
    if (!origin) throw damaged(`The chunk ${id} is not part of this snapshot.`);
    return origin;
  }
}

/** A file in the midst of being cut. `rest` is read and not yet cut; it begins `skip` bytes into `covering`. */
interface OpenFile {
  cut: ChunkRef[];
  rest: Uint8Array;
  covering: ChunkRef[];
  skip: number;
}

function newFile(): OpenFile {
  return { cut: [], rest: new Uint8Array(), covering: [], skip: 0 };
}

/** Moves past `size` bytes, and says where they lay. */
function take(file: OpenFile, size: number): Omit<Origin, "data"> {
  const taken = { chunks: [] as ChunkRef[], skip: file.skip };
  file.rest = file.rest.subarray(size);
  for (file.skip += size; file.skip > 0; ) {
    const chunk = file.covering[0] as ChunkRef;
    taken.chunks.push(chunk);
    if (file.skip < chunk.size) break;
    file.skip -= chunk.size;
    file.covering.shift();
  }
  return taken;
}
