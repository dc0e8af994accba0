import type { Codec } from "../format/codec.ts";
import type { Extra } from "../format/entry.ts";
import { type ByteString, baseName, fromText, ROOT_PATH } from "../names.ts";
import type { BlockUse } from "./block-usage.ts";
import { ChunkWriter } from "./chunk-writer.ts";
import type { FileCache } from "./file-cache.ts";
import { type Batch, FileReader } from "./file-reader.ts";
import { PackUploader } from "./pack-uploader.ts";
import { type ScanItem, type ScannedFile, type ScanOptions, scanSource } from "./scan.ts";
import type { Sink } from "./sink.ts";
import type { SourceProblem } from "./source.ts";
import { Tally } from "./tally.ts";
import { TreeBuilder } from "./tree-builder.ts";

/** How much may be under way in each stage. Together these bound the memory. */
export interface BackupConcurrency {
  /** Batches of up to 8 MiB, in reading or lookup. */
  reads: number;
  /** Blocks of about 1 MiB, in compression. */
  seals: number;
  /** Packs of about 8 MiB, in upload. */
  uploads: number;
}

export interface PassOptions extends ScanOptions {
  sink: Sink;
  codec: Codec;
  cache: FileCache;
  concurrency: BackupConcurrency;
  /** Blocks whose chunks are to be stored again. */
  avoided: ReadonlySet<string>;
  onAdvance(): void;
}

/** One walk over the source, after which everything that its root tree names is stored. */
export class BackupPass {
  readonly tally = new Tally();
  readonly #options: PassOptions;
  readonly #writer: ChunkWriter;
  readonly #reader: FileReader;
  readonly #trees: TreeBuilder;

  constructor(options: PassOptions) {
    const { source, sink, codec, cache, concurrency, signal } = options;
    const onUploaded = (bytes: number): void => {
      this.tally.summary.transfer_bytes += bytes;
      options.onAdvance();
    };
    this.#options = options;
    this.#writer = new ChunkWriter(
      sink,
      new PackUploader({ ...concurrency, codec, sink, onUploaded }),
      options.avoided,
    );
    this.#reader = new FileReader({
      source,
      writer: this.#writer,
      tally: this.tally,
      reads: concurrency.reads,
      signal,
    });
    this.#trees = new TreeBuilder(this.#writer, codec, cache);
    this.tally.summary.caveat = source.blindSpot?.caveat ?? null;
  }

  async run(): Promise<{ root: string; blocks: BlockUse[] }> {
    for await (const batch of this.#reader.batches(this.#scan())) {
      for (const item of batch.items) await this.#take(item, batch);
      this.#writer.release(batch.data);
      this.#options.onAdvance();
    }
    const root = await this.#trees.finish();
    return { root, blocks: await this.#writer.finish() };
  }

  async *#scan(): AsyncGenerator<ScanItem[]> {
    const { found } = this.tally;
    for await (const items of scanSource(this.#options)) {
      for (const item of items) {
        if (item.type !== "file") continue;
        found.files++;
        found.bytes += item.file.size;
      }
      yield items;
    }
    found.isComplete = true;
  }

  #take(item: ScanItem, batch: Batch): Promise<void> | undefined {
    const { summary } = this.tally;
    if (item.type === "file") return this.#takeFile(item, batch);
    if (item.type === "leave") return this.#trees.leave(item.path);
    if (item.type === "problem") {
      this.#skip(item.path, item.problem);
    } else if (item.type === "symlink") {
      summary.source_links++;
      this.#trees.add(item.link);
    } else {
      if (item.path !== ROOT_PATH) summary.source_dirs++;
      summary.excluded_entries += item.excluded;
      this.#trees.enter(item.folder, this.#patternsOf(item.path, item.ignore));
    }
    return undefined;
  }

  async #takeFile(item: ScannedFile, batch: Batch): Promise<void> {
    const stored = await this.#reader.store(item, batch);
    if (stored.kind !== "stored") return this.#skip(item.path, stored);
    if (stored.isUnstable)
      this.tally.skip(item.path, "changed", "it kept changing while it was read, and may be inconsistent");
    const entry = await this.#trees.addFile(item.path, stored);
    this.tally.summary.source_files++;
    this.tally.summary.source_bytes += entry.size;
  }

  #skip(path: ByteString, problem: SourceProblem): void {
    this.tally.skip(path, problem.kind, problem.message);
    if (problem.kind === "unreadable") this.#trees.add({ kind: "unreadable", name: baseName(path) });
  }

  /** What a folder records of the entries that the backup did not look at. */
  #patternsOf(path: ByteString, ignore: ByteString[]): Extra | undefined {
    const { excludes = [], source } = this.#options;
    const outside =
      path === ROOT_PATH ? [...excludes, ...(source.blindSpot?.patterns ?? [])].map(fromText) : [];
    if (ignore.length === 0 && outside.length === 0) return undefined;
    return { ...(ignore.length > 0 && { ignore }), ...(outside.length > 0 && { excludes: outside }) };
  }
}
