import { HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { fitsInline } from "../format/content.ts";
import type { FileEntry, SymlinkEntry, UnreadableEntry } from "../format/entry.ts";
import { type ByteString, baseName, ROOT_PATH } from "../names.ts";
import type { ContentWriter } from "./content-writer.ts";
import type { FileCache } from "./file-cache.ts";
import { type Batch, FileReader, type StoredFile } from "./file-reader.ts";
import { type ScanItem, type ScannedFile, type ScanOptions, scanSource } from "./scan.ts";
import { addExcluded } from "./selection.ts";
import type { SourceProblem } from "./source.ts";
import { Tally } from "./tally.ts";
import { TreeBuilder } from "./tree-builder.ts";
import type { UnchangedRun } from "./unchanged.ts";

/** How much may be under way in each stage. Together these bound the memory. */
export interface BackupConcurrency {
  /** Batches of up to 8 MiB, in reading or lookup. */
  reads: number;
  /** Blocks of about 1 MiB, in compression. */
  seals: number;
  /** Packs of about 8 MiB, in upload. */
  uploads: number;
}

export interface PassOptions<Result> extends ScanOptions {
  openWriter(onUploaded: (bytes: number) => void): ContentWriter<Result>;
  codec: Codec;
  cache?: FileCache;
  concurrency: Pick<BackupConcurrency, "reads">;
  onAdvance(): void;
}

/** One walk over the source, after which everything that its root tree names is stored. */
export class BackupPass<Result> {
  readonly tally = new Tally();
  readonly #options: PassOptions<Result>;
  readonly #writer: ContentWriter<Result>;
  readonly #reader: FileReader;
  readonly #trees: TreeBuilder;

  constructor(options: PassOptions<Result>) {
    const { source, codec, cache, concurrency, signal } = options;
    // Such chunks could be stored, and never be restored.
    if (source.keyId !== codec.key?.id)
      throw new HoldfastError("internal", "The source is read under another key than the job's.");
    this.#options = options;
    this.#writer = options.openWriter((bytes) => {
      this.tally.summary.transfer_bytes += bytes;
      options.onAdvance();
    });
    this.#reader = new FileReader({
      source,
      writer: this.#writer,
      tally: this.tally,
      earlierChunks: (path) => this.#trees.earlierChunks(path),
      reads: concurrency.reads,
      signal,
    });
    this.#trees = new TreeBuilder(this.#writer, codec, cache);
    this.tally.summary.caveat = source.blindSpot?.caveat ?? null;
  }

  async run(): Promise<{ root: string; written: Result }> {
    for await (const batch of this.#reader.batches(this.#scan())) {
      for (const item of batch.items) {
        const taking = this.#take(item, batch);
        if (taking) await taking;
      }
      this.#writer.release(batch.data);
      this.#options.onAdvance();
    }
    const root = await this.#trees.finish();
    return { root, written: await this.#writer.finish() };
  }

  async *#scan(): AsyncGenerator<ScanItem[]> {
    const { found } = this.tally;
    const [{ cache }, writer] = [this.#options, this.#writer];
    const areHeld = writer.areHeld?.bind(writer);
    const records = cache && areHeld && { recordOf: (path: ByteString) => cache.recordOf(path), areHeld };
    for await (const items of scanSource({ ...this.#options, records })) {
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
    if (item.type === "unchanged") return void this.#takeUnchanged(item);
    if (item.type === "leave") return this.#trees.leave(item.path);
    if (item.type === "problem") return this.#skip(item.path, item.problem);
    if (item.type === "symlink") {
      summary.source_links++;
      return this.#add(item.path, { ...item.link, extra: item.extra });
    }
    if (item.path !== ROOT_PATH) summary.source_dirs++;
    const { extra, excluded } = item;
    addExcluded(summary.excluded_by, excluded);
    for (const { entries } of Object.values(excluded)) summary.excluded_entries += entries;
    this.#trees.enter(item.folder, extra);
    return this.#writer.addEntry?.(item.path, { ...item.folder, extra });
  }

  #takeUnchanged(run: UnchangedRun): void {
    const { summary, found } = this.tally;
    const bytes = this.#trees.addUnchanged(run);
    summary.source_files += run.offsets.length;
    summary.source_bytes += bytes;
    found.files += run.offsets.length;
    found.bytes += bytes;
  }

  /** Most files are small, and promises would be half of their cost. */
  #takeFile(item: ScannedFile, batch: Batch): Promise<void> | undefined {
    item.known ??= this.#writer.linkedChunks?.(item.file);
    const { path, file, extra } = item;
    const chunks = item.known ?? this.#reader.storeAtOnce(item, batch);
    if (!chunks || !fitsInline(chunks)) return this.#storeFile(item, batch);
    const stored: StoredFile = { kind: "stored", file, chunks, isUnstable: false };
    return this.#countFile(path, stored, this.#trees.addBuiltFile(path, stored, { depth: 0, chunks }, extra));
  }

  async #storeFile(item: ScannedFile, batch: Batch): Promise<void> {
    const stored = await this.#reader.store(item, batch);
    if (stored.kind !== "stored") {
      await this.#writer.dropFile?.();
      return this.#skip(item.path, stored);
    }
    if (stored.isUnstable)
      this.tally.skip(item.path, "changed", "it kept changing while it was read, and may be inconsistent");
    return this.#countFile(item.path, stored, await this.#trees.addFile(item.path, stored, item.extra));
  }

  #countFile(
    path: ByteString,
    { file, chunks, isUnstable }: StoredFile,
    entry: FileEntry,
  ): Promise<void> | undefined {
    this.tally.summary.source_files++;
    this.tally.summary.source_bytes += entry.size;
    return this.#writer.addEntry?.(path, { ...entry, chunks }, isUnstable ? undefined : file);
  }

  #skip(path: ByteString, problem: SourceProblem): Promise<void> | undefined {
    this.tally.skip(path, problem.kind, problem.message);
    if (problem.kind !== "unreadable") return undefined;
    return this.#add(path, { kind: "unreadable", name: baseName(path) });
  }

  #add(path: ByteString, entry: SymlinkEntry | UnreadableEntry): Promise<void> | undefined {
    this.#trees.add(entry);
    return this.#writer.addEntry?.(path, entry);
  }
}
