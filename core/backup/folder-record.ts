// One folder in the cache. It stays encoded, since a million files must fit in memory: a list of blocks, the
// folder's own pages, then its files. A file is its tree entry with all its chunks, its stamp, and each chunk's
// size and block. A block is named by its place in the list.
import { concatBytes } from "../bytes.ts";
import { ByteReader, ByteWriter } from "../format/binary.ts";
import { BLOCK_ID_BYTES } from "../format/block.ts";
import { CHUNK_ID_BYTES, MAX_INLINE_REFS } from "../format/content.ts";
import type { FileEntry } from "../format/entry.ts";
import { readEntry, writeEntry } from "../format/tree.ts";
import type { ByteString } from "../names.ts";
import type { KnownChunk } from "./chunk-writer.ts";
import type { SourceFile } from "./source.ts";

/** For a chunk that is in no block yet. No sink has it. */
const NO_BLOCK = "00".repeat(BLOCK_ID_BYTES);

const NO_STAMP = "" as ByteString;

const PART_BYTES = 256 * 1024;

const scratch = new ByteWriter();

export class RecordWriter {
  readonly pages: KnownChunk[] = [];
  /** The folder's earlier record, once something has needed it. */
  earlier: RecordReader | undefined;
  readonly #blocks = new Map<string, number>();
  #files: ByteWriter | undefined;
  readonly #fullParts: Uint8Array[] = [];
  /** Not copied until it is needed, since most folders' records stay as they are. */
  #kept: (readonly number[])[] = [];

  add({ name, mode, owner, mtime, size, stamp }: SourceFile, chunks: KnownChunk[]): void {
    this.#copyKept();
    const files = this.#roomForFile();
    scratch.length = 0;
    writeEntry(scratch, { kind: "file", name, mode, owner, mtime, size, content: { depth: 0, chunks } });
    files.varint(scratch.length);
    files.bytes(scratch.view());
    files.string(stamp);
    files.varint(chunks.length);
    for (const chunk of chunks) this.#addChunk(files, chunk.size, chunk.block);
  }

  /** Files of the folder's earlier record, as they are. */
  keep(record: RecordReader, offsets: readonly number[]): void {
    this.earlier = record;
    this.#kept.push(offsets);
  }

  /** Whether it is known to equal `earlier` without being encoded. */
  repeats(earlier: Uint8Array): boolean {
    const record = this.earlier;
    return (
      !this.#files &&
      record?.isAllPassedOn(earlier) === true &&
      record.pages.size === this.pages.length &&
      this.pages.every(({ id, block }) => block !== undefined && record.pages.get(id) === block)
    );
  }

  encode(): Uint8Array {
    this.#copyKept();
    const pages = this.pages.filter(({ block }) => block !== undefined);
    const places = pages.map(({ block }) => this.#placeOf(block));
    scratch.length = 0;
    scratch.varint(this.#blocks.size);
    for (const id of this.#blocks.keys()) scratch.hex(id);
    scratch.varint(pages.length);
    for (const [index, { id }] of pages.entries()) {
      scratch.hex(id);
      scratch.varint(places[index] as number);
    }
    return concatBytes([scratch.view(), ...this.#fullParts, this.#files?.view() ?? new Uint8Array()]);
  }

  #copyKept(): void {
    if (this.#kept.length === 0) return;
    let files = this.#roomForFile();
    const taker: FileTaker = {
      takeFile: (upToChunks) => {
        files = this.#roomForFile();
        files.bytes(upToChunks);
      },
      takeChunk: (size, block) => this.#addChunk(files, size, block),
    };
    for (const offsets of this.#kept) this.earlier?.visit(offsets, taker);
    this.#kept = [];
  }

  #addChunk(files: ByteWriter, size: number, block: string | undefined): void {
    files.varint(size);
    files.varint(this.#placeOf(block));
  }

  /** Doubling one buffer would take three times a huge folder's size. */
  #roomForFile(): ByteWriter {
    this.#files ??= new ByteWriter(1024);
    if (this.#files.length >= PART_BYTES) {
      this.#fullParts.push(this.#files.copy());
      this.#files.length = 0;
    }
    return this.#files;
  }

  #placeOf(block = NO_BLOCK): number {
    const known = this.#blocks.get(block);
    if (known === undefined) this.#blocks.set(block, this.#blocks.size);
    return known ?? this.#blocks.size - 1;
  }
}

export function blocksIn(record: Uint8Array): string[] {
  return readBlocks(new ByteReader(record, "The cache"));
}

/** Takes the files that a record passes on as they are. */
export interface FileTaker {
  takeEntry?(name: ByteString, encoded: Uint8Array): void;
  takeFile?(upToChunks: Uint8Array): void;
  takeChunk(size: number, block: string): void;
}

/** Files must be looked for in byte order of names, so that one pass serves them all. */
export class RecordReader {
  readonly blocks: string[];
  /** The block of each of the folder's pages, by the page's id. */
  readonly pages = new Map<string, string | undefined>();
  readonly #bytes: Uint8Array;
  readonly #reader: ByteReader;
  #next: number;
  /** Of the files that have not been passed on. */
  #bytesLeft: number;

  constructor(bytes: Uint8Array) {
    const reader = new ByteReader(bytes, "The cache");
    this.#bytes = bytes;
    this.#reader = reader;
    this.blocks = readBlocks(reader);
    for (let left = reader.varint(); left > 0; left--)
      this.pages.set(reader.hex(CHUNK_ID_BYTES), this.blocks[reader.varint()]);
    this.#next = reader.position;
    this.#bytesLeft = reader.remaining;
  }

  /** Its chunks, if the file still has this stamp. Without one, those that it had last. */
  chunksOf({ name, stamp }: { name: ByteString; stamp?: ByteString }): KnownChunk[] | undefined {
    const offset = this.#find(name, stamp, Number.POSITIVE_INFINITY);
    if (offset === undefined) return undefined;
    const reader = this.#at(offset);
    reader.varint();
    const { chunks } = (readEntry(reader) as FileEntry).content;
    reader.skip(reader.varint());
    reader.varint();
    return chunks.map(({ id }) => ({ id, size: reader.varint(), block: this.blocks[reader.varint()] }));
  }

  /** Where the file lies, if it still has this stamp and its entry can go into a tree as it is. */
  offsetOf(name: ByteString, stamp: ByteString): number | undefined {
    return this.#find(name, stamp, MAX_INLINE_REFS);
  }

  nameAt(offset: number): ByteString {
    const reader = this.#at(offset);
    reader.varint();
    return reader.string();
  }

  /** Each file at most once. */
  passOn(offsets: readonly number[], taker: FileTaker): void {
    this.#bytesLeft -= this.visit(offsets, taker);
  }

  /** Whether this reads `record`, and has passed on every file of it. */
  isAllPassedOn(record: Uint8Array): boolean {
    return record === this.#bytes && this.#bytesLeft === 0;
  }

  /** Gives the bytes that they take in the record. */
  visit(offsets: readonly number[], taker: FileTaker): number {
    let total = 0;
    for (const offset of offsets) {
      const reader = this.#at(offset);
      const end = reader.varint() + reader.position;
      const start = reader.position;
      taker.takeEntry?.(reader.string(), this.#bytes.subarray(start, end));
      reader.position = end;
      reader.skip(reader.varint());
      let left = reader.varint();
      taker.takeFile?.(this.#bytes.subarray(offset, reader.position));
      for (; left > 0; left--) taker.takeChunk(reader.varint(), this.blocks[reader.varint()] ?? NO_BLOCK);
      total += reader.position - offset;
    }
    return total;
  }

  #find(name: ByteString, stamp: ByteString | undefined, maxChunks: number): number | undefined {
    const reader = this.#at(this.#next);
    while (reader.remaining > 0) {
      const offset = reader.position;
      const end = reader.varint() + reader.position;
      const order = reader.compareString(name);
      if (order > 0) return undefined;
      reader.position = end;
      const isUnchanged = reader.compareString(stamp ?? NO_STAMP) === 0 || stamp === undefined;
      const count = reader.varint();
      for (let left = 2 * count; left > 0; left--) reader.varint();
      this.#next = reader.position;
      if (order === 0) return isUnchanged && count <= maxChunks ? offset : undefined;
    }
    return undefined;
  }

  #at(offset: number): ByteReader {
    this.#reader.position = offset;
    return this.#reader;
  }
}

function readBlocks(reader: ByteReader): string[] {
  const blocks: string[] = [];
  for (let left = reader.varint(); left > 0; left--) blocks.push(reader.hex(BLOCK_ID_BYTES));
  return blocks;
}
