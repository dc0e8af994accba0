import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import type { RunProgress } from "../api/schemas/runs.ts";
import { DEFAULT_CONCURRENCY } from "../backup/backup.ts";
import { ChunkWriter } from "../backup/chunk-writer.ts";
import { PackUploader } from "../backup/pack-uploader.ts";
import type { Sink } from "../backup/sink.ts";
import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import { type ByteString, toText } from "../names.ts";
import type { ChunkSource } from "../read/chunk-source.ts";
import { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";

const WINDOW_BYTES = 8 * 1024 * 1024;
const WINDOWS_AHEAD = 2;

export interface CopyToChunksOptions {
  sink: Sink;
  codec: Codec;
  signal?: AbortSignal;
  onProgress?: (progress: RunProgress) => void;
}

export interface CopiedChunks {
  root: string;
  /** What a commit of the copy must name. */
  blockIds: string[];
  transfer_bytes: number;
}

type FileChunk = ChunkRef & { path: ByteString };

/** Reads and sends the chunks that the sink lacks, so a second try resumes. Any damage fails it. */
export async function copyToChunks(
  reader: SnapshotReader,
  options: CopyToChunksOptions,
): Promise<CopiedChunks> {
  return new ChunkCopy(reader, options).run();
}

class ChunkCopy {
  readonly #options: CopyToChunksOptions;
  readonly #reader: SnapshotReader;
  readonly #writer: ChunkWriter;
  readonly #progress: RunProgress = {
    total_files: 0,
    total_bytes: 0,
    scan_complete: false,
    done_files: 0,
    done_bytes: 0,
    transfer_bytes: 0,
  };
  // Met by the walk, and waiting for one lookup.
  #trees: (ChunkRef & { bytes: Uint8Array })[] = [];
  #treeBytes = 0;
  #chunks: FileChunk[] = [];

  constructor({ source, rootId }: SnapshotReader, options: CopyToChunksOptions) {
    const { sink, codec } = options;
    const onUploaded = (bytes: number): void => {
      this.#progress.transfer_bytes += bytes;
    };
    // A whole walk reads every tree chunk, so these are taken byte for byte as they pass.
    const tapped: ChunkSource = {
      readData: (chunks) => source.readData(chunks),
      findMissing: (chunks) => source.findMissing(chunks),
      readTree: async (id, soon) => {
        const bytes = await source.readTree(id, soon);
        this.#trees.push({ id, size: bytes.length, bytes: new Uint8Array(bytes) });
        this.#treeBytes += bytes.length;
        return bytes;
      },
    };
    this.#options = options;
    this.#reader = new SnapshotReader(tapped, rootId);
    const uploader = new PackUploader({ ...DEFAULT_CONCURRENCY, codec, sink, onUploaded });
    this.#writer = new ChunkWriter(sink, uploader);
  }

  async run(): Promise<CopiedChunks> {
    const progress = this.#progress;
    for await (const placed of walkAll(this.#reader)) {
      throwIfCancelled(this.#options.signal);
      for (const { path, entry } of placed) {
        if (entry.kind === "dir" && path === "") progress.total_bytes = entry.size;
        if (entry.kind !== "file") continue;
        for (const { id, size } of await this.#reader.allChunks(entry.content))
          if (this.#chunks.push({ id, size, path }) >= MAX_CHUNKS_PER_REQUEST) await this.#send();
        progress.total_files++;
      }
      if (this.#treeBytes >= WINDOW_BYTES) await this.#send();
    }
    progress.scan_complete = true;
    await this.#send();
    const blocks = await this.#writer.finish();
    this.#report();
    const { transfer_bytes } = progress;
    return { root: this.#reader.rootId, blockIds: blocks.map(({ id }) => id), transfer_bytes };
  }

  async #send(): Promise<void> {
    const [trees, chunks, writer] = [this.#trees.splice(0), this.#chunks.splice(0), this.#writer];
    this.#treeBytes = 0;
    const stored = await writer.lookUp([...trees, ...chunks]);
    for (const tree of trees) await writer.write("tree", [tree], tree.bytes, stored);
    const lacking = new Map<string, FileChunk>();
    for (const chunk of chunks) {
      if (lacking.has(chunk.id) || writer.reuse([chunk], stored)) this.#progress.done_bytes += chunk.size;
      else lacking.set(chunk.id, chunk);
    }
    const reads = mapOrdered(windowsOf(lacking.values()), WINDOWS_AHEAD, (window) => this.#read(window));
    for await (const { window, data } of reads) {
      await writer.write("data", window, data, stored);
      writer.release(data);
      this.#progress.done_bytes += totalSize(window);
      this.#report();
    }
    this.#progress.done_files = this.#progress.total_files;
    this.#report();
  }

  async #read(window: FileChunk[]): Promise<{ window: FileChunk[]; data: Uint8Array }> {
    throwIfCancelled(this.#options.signal);
    const { data, failures } = await this.#reader.readData(window);
    const lost = window.find(({ id }) => failures.has(id));
    if (lost) throw damaged(`Cannot copy ${JSON.stringify(toText(lost.path))}. ${failures.get(lost.id)}`);
    return { window, data };
  }

  #report(): void {
    this.#options.onProgress?.({ ...this.#progress });
  }
}

function* windowsOf(chunks: Iterable<FileChunk>): Generator<FileChunk[]> {
  let window: FileChunk[] = [];
  let bytes = 0;
  for (const chunk of chunks) {
    window.push(chunk);
    bytes += chunk.size;
    if (bytes < WINDOW_BYTES) continue;
    yield window;
    window = [];
    bytes = 0;
  }
  if (window.length > 0) yield window;
}
