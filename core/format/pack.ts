import { type Allocate, concatBytes, equalBytes, toHex, utf8 } from "../bytes.ts";
import { damaged, HoldfastError } from "../errors.ts";
import { randomBytes } from "../ids.ts";
import { ByteReader, ByteWriter } from "./binary.ts";
import { BLOCK_HEADER_BYTES, BLOCK_ID_BYTES, BLOCK_KINDS, type BlockSummary } from "./block.ts";
import { CHUNK_ID_BYTES } from "./content.ts";
import {
  MAX_BLOCK_CHUNKS,
  MAX_BLOCK_RAW_BYTES,
  MAX_PACK_BLOCKS,
  MAX_PACK_CHUNKS,
  PACK_BYTES,
} from "./limits.ts";

const MAGIC = utf8("HFPACK");
const VERSION = 1;
const NONCE_BYTES = 16;
const PACK_HEADER_BYTES = MAGIC.length + 1 + NONCE_BYTES;
const PACK_FOOTER_BYTES = 4 + 1 + MAGIC.length;
const MAX_TABLE_BYTES = 8 + MAX_PACK_BLOCKS * 32 + MAX_PACK_CHUNKS * CHUNK_ID_BYTES;

export interface SealedBlock extends BlockSummary {
  bytes: Uint8Array;
}

export interface PackedBlock extends BlockSummary {
  offset: number;
  length: number;
}

export function chunkCount(block: BlockSummary): number {
  return block.chunkIds.length / CHUNK_ID_BYTES;
}

export function chunkIdsOf({ chunkIds }: Pick<BlockSummary, "chunkIds">): string[] {
  const ids: string[] = [];
  for (let start = 0; start < chunkIds.length; start += CHUNK_ID_BYTES)
    ids.push(toHex(chunkIds, start, start + CHUNK_ID_BYTES));
  return ids;
}

/** Gathers blocks, and says when one more might pass a limit. */
export class PackBuilder {
  readonly blocks: SealedBlock[] = [];
  #bytes = 0;
  #chunks = 0;

  get isFull(): boolean {
    return (
      this.#bytes >= PACK_BYTES ||
      this.#chunks + MAX_BLOCK_CHUNKS > MAX_PACK_CHUNKS ||
      this.blocks.length >= MAX_PACK_BLOCKS
    );
  }

  add(block: SealedBlock): void {
    this.blocks.push(block);
    this.#bytes += block.bytes.length;
    this.#chunks += chunkCount(block);
  }
}

/** The nonce makes each pack's name new, so that a late delete cannot hit a fresh upload. */
export function encodePack(blocks: readonly SealedBlock[], allocate?: Allocate): Uint8Array {
  const tail = new ByteWriter(4096);
  tail.varint(blocks.length);
  for (const block of blocks) {
    tail.hex(block.id);
    tail.byte(BLOCK_KINDS.indexOf(block.kind));
    tail.varint(block.bytes.length);
    tail.varint(block.rawSize);
    tail.varint(chunkCount(block));
    tail.bytes(block.chunkIds);
  }
  tail.uint32(tail.length);
  tail.byte(VERSION);
  tail.bytes(MAGIC);
  const header = [MAGIC, Uint8Array.of(VERSION), randomBytes(NONCE_BYTES)];
  return concatBytes([...header, ...blocks.map((block) => block.bytes), tail.view()], allocate);
}

/** Gives an encoded pack a new name. */
export function renewNonce(pack: Uint8Array): void {
  pack.set(randomBytes(NONCE_BYTES), PACK_HEADER_BYTES - NONCE_BYTES);
}

/** How many bytes at a pack's end `decodePackTable` needs, given at least its footer. */
export function packTailLength(tail: Uint8Array): number {
  const footer = new ByteReader(tail.subarray(-PACK_FOOTER_BYTES), "The pack");
  const tableLength = footer.uint32();
  const version = footer.byte();
  if (!equalBytes(footer.bytes(MAGIC.length), MAGIC))
    throw damaged("The pack is truncated, or is no pack: its end mark is missing.");
  if (version !== VERSION) {
    throw new HoldfastError(
      "unsupported_format",
      `The pack has version ${version}. Upgrade Holdfast to read it.`,
    );
  }
  if (tableLength > MAX_TABLE_BYTES) throw footer.invalid("its table is too long");
  return tableLength + PACK_FOOTER_BYTES;
}

/** `tail` is the end of a pack of `packSize` bytes, or all of it. */
export function decodePackTable(tail: Uint8Array, packSize: number): PackedBlock[] {
  const tailLength = packTailLength(tail);
  const reader = new ByteReader(tail.subarray(-tailLength, -PACK_FOOTER_BYTES), "The pack's table");
  if (tailLength > tail.length) throw reader.invalid("it is longer than the pack");
  const blocks: PackedBlock[] = [];
  let offset = PACK_HEADER_BYTES;
  for (let left = reader.varint(MAX_PACK_BLOCKS); left > 0; left--) {
    const id = reader.hex(BLOCK_ID_BYTES);
    const kind = BLOCK_KINDS[reader.byte()];
    const length = reader.varint(BLOCK_HEADER_BYTES + MAX_BLOCK_RAW_BYTES);
    const rawSize = reader.varint(MAX_BLOCK_RAW_BYTES);
    // A copy: a view would keep the whole pack alive, and take it along to another thread.
    const chunkIds = new Uint8Array(reader.bytes(reader.varint(MAX_BLOCK_CHUNKS) * CHUNK_ID_BYTES));
    if (!kind || length <= BLOCK_HEADER_BYTES || chunkIds.length === 0)
      throw reader.invalid(`the block ${id} is malformed`);
    blocks.push({ id, kind, offset, length, rawSize, chunkIds });
    offset += length;
  }
  if (reader.remaining > 0 || offset + tailLength !== packSize)
    throw reader.invalid("its lengths do not add up to the pack's");
  if (blocks.length === 0) throw reader.invalid("it lists no block");
  if (new Set(blocks.map((block) => block.id)).size < blocks.length)
    throw reader.invalid("it lists a block twice");
  if (blocks.reduce((total, block) => total + chunkCount(block), 0) > MAX_PACK_CHUNKS)
    throw reader.invalid("it lists too many chunks");
  return blocks;
}
