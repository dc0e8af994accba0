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

const PART_BYTES = 256 * 1024;

const scratch = new ByteWriter();

export class RecordWriter {
  readonly pages: KnownChunk[] = [];
  readonly #blocks = new Map<string, number>();
  readonly #files = new ByteWriter(1024);
  readonly #earlierFiles: Uint8Array[] = [];

  add({ name, mode, owner, mtime, size, stamp }: SourceFile, chunks: KnownChunk[]): void {
    const files = this.#roomForFile();
    scratch.length = 0;
    writeEntry(scratch, { kind: "file", name, mode, owner, mtime, size, content: { depth: 0, chunks } });
    files.varint(scratch.length);
    files.bytes(scratch.view());
    files.string(stamp);
    files.varint(chunks.length);
    for (const chunk of chunks) this.addChunk(chunk.size, chunk.block);
  }

  /** A file of an earlier record, up to its chunks. `addChunk` follows for each. */
  addEncoded(bytes: Uint8Array): void {
    this.#roomForFile().bytes(bytes);
  }

  addChunk(size: number, block: string | undefined): void {
    this.#files.varint(size);
    this.#files.varint(this.#placeOf(block));
  }

  encode(): Uint8Array {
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
    return concatBytes([scratch.view(), ...this.#earlierFiles, this.#files.view()]);
  }

  /** Doubling one buffer would take three times a huge folder's size. */
  #roomForFile(): ByteWriter {
    if (this.#files.length >= PART_BYTES) {
      this.#earlierFiles.push(this.#files.copy());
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
  record: RecordWriter;
  addEntry(name: ByteString, encoded: Uint8Array): void;
  countChunk(size: number, block: string): void;
}

/** Files must be looked for in byte order of names, so that one pass serves them all. */
export class RecordReader {
  readonly blocks: string[];
  /** The block of each of the folder's pages, by the page's id. */
  readonly pages = new Map<string, string | undefined>();
  readonly #bytes: Uint8Array;
  readonly #reader: ByteReader;
  #next: number;

  constructor(bytes: Uint8Array) {
    const reader = new ByteReader(bytes, "The cache");
    this.#bytes = bytes;
    this.#reader = reader;
    this.blocks = readBlocks(reader);
    for (let left = reader.varint(); left > 0; left--)
      this.pages.set(reader.hex(CHUNK_ID_BYTES), this.blocks[reader.varint()]);
    this.#next = reader.position;
  }

  /** Its chunks, if the file still has this stamp. */
  chunksOf({ name, stamp }: SourceFile): KnownChunk[] | undefined {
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

  /** Gives the sum of their sizes. */
  passOn(offsets: readonly number[], taker: FileTaker): number {
    let total = 0;
    for (const offset of offsets) {
      const reader = this.#at(offset);
      const end = reader.varint() + reader.position;
      const entry = this.#bytes.subarray(reader.position, end);
      taker.addEntry(reader.string(), entry);
      reader.position = end;
      reader.skip(reader.varint());
      let left = reader.varint();
      taker.record.addEncoded(this.#bytes.subarray(offset, reader.position));
      for (; left > 0; left--) {
        const size = reader.varint();
        const block = this.blocks[reader.varint()] ?? NO_BLOCK;
        taker.record.addChunk(size, block);
        taker.countChunk(size, block);
        total += size;
      }
    }
    return total;
  }

  #find(name: ByteString, stamp: ByteString, maxChunks: number): number | undefined {
    const reader = this.#at(this.#next);
    while (reader.remaining > 0) {
      const offset = reader.position;
      const end = reader.varint() + reader.position;
      const order = reader.compareString(name);
      if (order > 0) return undefined;
      reader.position = end;
      const isUnchanged = reader.compareString(stamp) === 0;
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
