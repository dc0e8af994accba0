import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { ByteString } from "../names.ts";
import type { KnownChunk, StoredChunks } from "./chunk-writer.ts";
import type { ContentWriter } from "./content-writer.ts";
import type { ScanItem, ScannedFile } from "./scan.ts";
import type {
  ChunkedRange,
  OnCut,
  ReadBatch,
  ReadRequest,
  Source,
  SourceFile,
  SourceProblem,
} from "./source.ts";
import type { Tally } from "./tally.ts";

/** The most that one read takes: a whole file, or a part of a larger one. */
const BATCH_BYTES = 8 * 1024 * 1024;
/** Small files share a read of this size. Each thread's allocator keeps a few such buffers. */
const SHARED_BATCH_BYTES = BATCH_BYTES / 2;
const BATCH_ITEMS = MAX_CHUNKS_PER_REQUEST / 4;
const READ_ATTEMPTS = 3;

export interface StoredFile {
  kind: "stored";
  /** As it was when it was read. */
  file: SourceFile;
  chunks: ChunkRef[];
  /** It kept changing, so the chunks are whatever the last try saw. */
  isUnstable: boolean;
}

/** Scan items, with their small files already read and looked up. */
export interface Batch {
  items: ScanItem[];
  data: Uint8Array;
  ranges: Map<ScannedFile, ChunkedRange | SourceProblem>;
  stored: StoredChunks;
}

interface Part {
  offset: number;
  reading: Promise<ReadBatch>;
}

type BlockOfChunk = Map<string, KnownChunk["block"]>;

export interface FileReaderOptions {
  source: Source;
  writer: ContentWriter;
  tally: Tally;
  earlierChunks(path: ByteString): KnownChunk[];
  /** How many batches may be in reading or lookup. */
  reads: number;
  signal: AbortSignal | undefined;
}

/** Gets files' content into the chunk writer, reading no more than it must. */
export class FileReader {
  readonly #options: FileReaderOptions;

  constructor(options: FileReaderOptions) {
    this.#options = options;
  }

  /** Works ahead of the consumer, who calls `store` for each file of a batch, in order. */
  batches(scan: AsyncIterable<ScanItem[]>): AsyncGenerator<Batch> {
    const { reads, writer } = this.#options;
    const isHeld = (chunk: KnownChunk): boolean => writer.isHeld?.(chunk) === true;
    const chunksToLookUp = (item: ScanItem): number =>
      item.type === "file" && item.known && !item.known.every(isHeld) ? item.known.length : 0;
    const confirmed = mapOrdered(regroup(scan, chunksToLookUp, BATCH_ITEMS), reads, (items) =>
      this.#confirmKnown(items),
    );
    const bytesToRead = (item: ScanItem): number => (isSmallRead(item) ? item.file.size : 0);
    return mapOrdered(regroup(confirmed, bytesToRead, SHARED_BATCH_BYTES), reads, (items) =>
      this.#readSmall(items),
    );
  }

  /** Its one chunk, if it is a small file that held still and can be stored without waiting. */
  storeAtOnce(item: ScannedFile, { ranges, data, stored }: Batch): ChunkRef[] | undefined {
    const { writer, tally } = this.#options;
    const range = ranges.get(item);
    if (range?.kind !== "read" || range.chunks.length !== 1 || range.state.stamp !== item.file.stamp)
      return undefined;
    if (!writer.writeAtOnce?.(range.chunks[0] as ChunkRef, data, range.start, stored)) return undefined;
    tally.summary.read_files++;
    return range.chunks;
  }

  async store(item: ScannedFile, batch: Batch): Promise<StoredFile | SourceProblem> {
    const { file, known } = item;
    if (known || file.size === 0) return { kind: "stored", file, chunks: known ?? [], isUnstable: false };
    this.#options.tally.summary.read_files++;
    const range = batch.ranges.get(item);
    if (range?.kind !== "read") return range ?? this.#storeAlone(item.path, file, READ_ATTEMPTS);
    if (range.state.stamp !== file.stamp)
      return this.#storeAlone(item.path, { ...file, ...range.state }, READ_ATTEMPTS - 1);
    await this.#options.writer.write("data", range.chunks, batch.data.subarray(range.start), batch.stored);
    return { kind: "stored", file, chunks: range.chunks, isUnstable: false };
  }

  /** A file that the baseline knows must be read after all when the sink lacks one of its chunks. */
  async #confirmKnown(items: ScanItem[]): Promise<ScanItem[]> {
    const { writer } = this.#options;
    const files = items.filter((item) => item.type === "file");
    const stored = await writer.lookUp(knownChunksOf(files));
    for (const item of files) if (item.known && !writer.reuse(item.known, stored)) item.known = undefined;
    return items;
  }

  async #readSmall(items: ScanItem[]): Promise<Batch> {
    const files = items.filter(isSmallRead);
    const read = await this.#read(
      files.map(({ path, file }) => ({ path, offset: 0, length: file.size, isEnd: true })),
    );
    const ranges = new Map(
      files.map((item, index) => [item, read.results[index] as ChunkedRange | SourceProblem]),
    );
    return { items, data: read.data, ranges, stored: await this.#lookUp(read) };
  }

  /** For a large file, and for one that changed while it was read. */
  async #storeAlone(
    path: ByteString,
    file: SourceFile,
    attempts: number,
    blocks = this.#heldBlocksOf(path),
  ): Promise<StoredFile | SourceProblem> {
    const { writer, tally, reads } = this.#options;
    const chunks: ChunkRef[] = [];
    let written = 0;
    let changed: SourceFile | undefined;
    await writer.beginFile?.(path, file.size);
    try {
      const parts = mapOrdered(
        this.#parts(path, file.size),
        Math.max(reads, 3),
        async ({ offset, reading }) => {
          const read = await reading;
          return { ...read, offset, stored: await this.#lookUp(read, blocks) };
        },
      );
      for await (const { data, results, offset, stored } of parts) {
        const range = results[0] as ChunkedRange | SourceProblem;
        if (range.kind !== "read") return range;
        if (range.state.stamp !== file.stamp) changed = { ...file, ...range.state };
        if (changed && attempts > 1) break;
        if (offset !== written) throw new HoldfastError("internal", "A file's parts do not join up.");
        await writer.write("data", range.chunks, data.subarray(range.start), stored);
        writer.release(data);
        chunks.push(...range.chunks);
        written += totalSize(range.chunks);
        tally.partialBytes = written;
      }
    } finally {
      tally.partialBytes = 0;
    }
    if (changed && attempts > 1) return this.#storeAlone(path, changed, attempts - 1, blocks);
    return { kind: "stored", file, chunks, isUnstable: changed !== undefined };
  }

  /** By chunk. Most of a large file is usually as it was, and each of its parts would cost a request. */
  #heldBlocksOf(path: ByteString): BlockOfChunk {
    const { writer, earlierChunks } = this.#options;
    const blocks: BlockOfChunk = new Map();
    for (const chunk of earlierChunks(path)) if (writer.isHeld?.(chunk)) blocks.set(chunk.id, chunk.block);
    return blocks;
  }

  /** Each part begins at the last cut of the one before, which may still be being hashed. */
  async *#parts(path: ByteString, size: number): AsyncGenerator<Part> {
    for (let offset = 0; ; ) {
      const length = Math.min(BATCH_BYTES, size - offset);
      let onCut: (bytes: number | undefined) => void = () => {};
      const cut = new Promise<number | undefined>((resolve) => {
        onCut = resolve;
      });
      const reading = this.#read([{ path, offset, length, isEnd: offset + length === size }], onCut);
      // Its failure is reported when its turn comes.
      reading.then(bytesUpToNextPart, () => undefined).then(onCut);
      yield { offset, reading };
      const bytes = await cut;
      if (bytes === undefined) return;
      offset += bytes;
    }
  }

  async #read(requests: ReadRequest[], onCut?: OnCut): Promise<ReadBatch> {
    throwIfCancelled(this.#options.signal);
    if (requests.length === 0) return { data: new Uint8Array(), results: [] };
    const read = await this.#options.source.read(requests, onCut);
    this.#options.tally.summary.read_bytes += totalSize(chunksOf(read));
    return read;
  }

  #lookUp(read: ReadBatch, blocks?: BlockOfChunk): Promise<StoredChunks> {
    const chunks: KnownChunk[] = chunksOf(read);
    if (blocks) for (const chunk of chunks) chunk.block = blocks.get(chunk.id);
    return this.#options.writer.lookUp(chunks);
  }
}

function bytesUpToNextPart({ results: [range] }: ReadBatch): number | undefined {
  return range?.kind === "read" && !range.isEnd ? totalSize(range.chunks) : undefined;
}

function chunksOf(read: ReadBatch): ChunkRef[] {
  return read.results.flatMap((range) => (range.kind === "read" ? range.chunks : []));
}

function* knownChunksOf(files: ScannedFile[]): Generator<ChunkRef> {
  for (const { known } of files) if (known) yield* known;
}

function isSmallRead(item: ScanItem): item is ScannedFile {
  return item.type === "file" && !item.known && item.file.size > 0 && item.file.size <= BATCH_BYTES;
}

/** Groups of at most `BATCH_ITEMS` that weigh at most `limit`, unless one item alone weighs more. */
async function* regroup(
  groups: AsyncIterable<ScanItem[]>,
  weigh: (item: ScanItem) => number,
  limit: number,
): AsyncGenerator<ScanItem[]> {
  let group: ScanItem[] = [];
  let weight = 0;
  for await (const items of groups) {
    for (const item of items) {
      const added = weigh(item);
      if (group.length >= BATCH_ITEMS || (weight > 0 && weight + added > limit)) {
        yield group;
        group = [];
        weight = 0;
      }
      group.push(item);
      weight += added;
    }
    // With nothing to gather, holding them back would only give the garbage collector more to move.
    if (weight > 0 || group.length === 0) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}
