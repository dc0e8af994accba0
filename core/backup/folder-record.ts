import { concatBytes } from "../bytes.ts";
import { ByteReader, ByteWriter } from "../format/binary.ts";
import { BLOCK_ID_BYTES } from "../format/block.ts";
import { CHUNK_ID_BYTES } from "../format/content.ts";
import type { KnownChunk } from "./chunk-writer.ts";
import type { KnownFiles } from "./scan.ts";
import type { SourceFile } from "./source.ts";

/**
 * The unchanged files of one folder, encoded, since a million of them must fit in memory: a list of
 * blocks, then the files. A chunk names its block by its place in the list, from 1, or by 0 none.
 */
export class FolderRecord {
  readonly #blocks = new Map<string, number>();
  readonly #files = new ByteWriter(1024);

  add(file: SourceFile, chunks: readonly KnownChunk[]): void {
    const files = this.#files;
    files.string(file.name);
    files.string(file.stamp);
    files.varint(chunks.length);
    for (const { id, size, block } of chunks) {
      files.hex(id);
      files.varint(size);
      files.varint(block === undefined ? 0 : this.#placeOf(block));
    }
  }

  encode(): Uint8Array {
    const blocks = new ByteWriter(8 + this.#blocks.size * BLOCK_ID_BYTES);
    blocks.varint(this.#blocks.size);
    for (const id of this.#blocks.keys()) blocks.hex(id);
    return concatBytes([blocks.view(), this.#files.view()]);
  }

  #placeOf(block: string): number {
    const place = this.#blocks.get(block) ?? this.#blocks.size + 1;
    this.#blocks.set(block, place);
    return place;
  }
}

export function blocksIn(record: Uint8Array): string[] {
  return readBlocks(new ByteReader(record, "The cache"));
}

/** Files are asked for in the order in which they were recorded, so one pass serves them all. */
export function filesIn(record: Uint8Array): KnownFiles {
  const reader = new ByteReader(record, "The cache");
  const blocks = readBlocks(reader);
  return (file) => {
    while (reader.remaining > 0) {
      const start = reader.position;
      const order = reader.compareString(file.name);
      if (order > 0) {
        reader.position = start;
        break;
      }
      const isUnchanged = reader.compareString(file.stamp) === 0;
      const chunks = readChunks(reader, blocks);
      if (order === 0) return isUnchanged ? chunks : undefined;
    }
    return undefined;
  };
}

function readBlocks(reader: ByteReader): string[] {
  const blocks: string[] = [];
  for (let left = reader.varint(); left > 0; left--) blocks.push(reader.hex(BLOCK_ID_BYTES));
  return blocks;
}

function readChunks(reader: ByteReader, blocks: string[]): KnownChunk[] {
  // Sized at once: an array that grows takes room for seventeen, and most files have one chunk.
  const chunks = new Array<KnownChunk>(reader.varint(reader.remaining));
  for (let index = 0; index < chunks.length; index++) {
    chunks[index] = {
      id: reader.hex(CHUNK_ID_BYTES),
      size: reader.varint(),
      block: blocks[reader.varint() - 1],
    };
  }
  return chunks;
}
