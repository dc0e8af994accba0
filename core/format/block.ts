import { type Allocate, toHex } from "../bytes.ts";
import type { Cipher } from "../crypto/cipher.ts";
import { damaged, HoldfastError, messageOf } from "../errors.ts";
import { randomBytes } from "../ids.ts";
import { ByteReader, ByteWriter } from "./binary.ts";
import { CHUNK_ID_BYTES, type ChunkRef, readRefs, writeRefs } from "./content.ts";
import { DATA_BLOCK_BYTES, MAX_BLOCK_CHUNKS, MAX_BLOCK_RAW_BYTES, TREE_BLOCK_BYTES } from "./limits.ts";

export const BLOCK_ID_BYTES = 16;
export const BLOCK_HEADER_BYTES = BLOCK_ID_BYTES + 1 + 4;

export const BLOCK_KINDS = ["data", "tree"] as const;
export type BlockKind = (typeof BLOCK_KINDS)[number];

const RAW = 0;
const ZSTD = 1;
/** Added to either. */
const ENCRYPTED = 2;

export interface Compression {
  /** `isThorough`: smaller, at about twice the time. */
  compress(data: Uint8Array, isThorough?: boolean): Uint8Array;
  /** Must fail, not allocate, when the output would be larger than `size`. */
  decompress(data: Uint8Array, size: number): Uint8Array;
}

/** What a pack's table says of a block. The id is random, and stays when the block is copied. */
export interface BlockSummary {
  id: string;
  kind: BlockKind;
  /** The sum of its chunks' sizes. */
  rawSize: number;
  /** Its chunks' ids, end to end. */
  chunkIds: Uint8Array;
}

/** A block before compression: room for the header, then the body. It owns its whole buffer. */
export interface BlockDraft {
  id: string;
  bytes: Uint8Array;
  isThorough?: boolean;
}

/** Gathers chunks into one block. */
export class BlockBuilder {
  readonly id = toHex(randomBytes(BLOCK_ID_BYTES));
  readonly #kind: BlockKind;
  readonly #targetBytes: number;
  readonly #refs: ChunkRef[] = [];
  readonly #parts: Uint8Array[] = [];
  rawSize = 0;

  constructor(kind: BlockKind) {
    this.#kind = kind;
    this.#targetBytes = kind === "data" ? DATA_BLOCK_BYTES : TREE_BLOCK_BYTES;
  }

  get isFull(): boolean {
    return this.rawSize >= this.#targetBytes || this.#refs.length >= MAX_BLOCK_CHUNKS;
  }

  /** Whether it would not be full with one more chunk of this size. */
  hasRoomFor(size: number): boolean {
    return this.rawSize + size < this.#targetBytes && this.#refs.length + 1 < MAX_BLOCK_CHUNKS;
  }

  /** Keeps `bytes` until `finish`, unless `detach` is called first. */
  add(id: string, bytes: Uint8Array): void {
    this.#refs.push({ id, size: bytes.length });
    this.#parts.push(bytes);
    this.rawSize += bytes.length;
  }

  /** Copies the chunks that lie in `buffer`, so that a few small ones do not keep all of it alive. */
  detach(buffer: ArrayBufferLike): void {
    for (const [index, part] of this.#parts.entries()) {
      if (part.buffer === buffer) this.#parts[index] = Uint8Array.prototype.slice.call(part);
    }
  }

  finish(allocate?: Allocate): { draft: BlockDraft; summary: BlockSummary } {
    const body = new ByteWriter(
      BLOCK_HEADER_BYTES + 8 + this.#refs.length * (CHUNK_ID_BYTES + 8) + this.rawSize,
      allocate,
    );
    body.bytes(new Uint8Array(BLOCK_HEADER_BYTES));
    writeRefs(body, this.#refs);
    for (const part of this.#parts) body.bytes(part);
    const chunkIds = new ByteWriter(this.#refs.length * CHUNK_ID_BYTES);
    for (const ref of this.#refs) chunkIds.hex(ref.id);
    return {
      draft: { id: this.id, bytes: body.view() },
      summary: { id: this.id, kind: this.#kind, rawSize: this.rawSize, chunkIds: chunkIds.view() },
    };
  }
}

/** The block as it is stored. Consumes the draft. */
export function sealBlock(draft: BlockDraft, compression: Compression): Uint8Array {
  const { header, payload, isRaw } = encodeBody(draft, compression, 0);
  const sealed = isRaw ? draft.bytes : new Uint8Array(BLOCK_HEADER_BYTES + payload.length);
  sealed.set(header);
  if (!isRaw) sealed.set(payload, BLOCK_HEADER_BYTES);
  return sealed;
}

/** The block as an encrypted job stores it. Its header is authenticated too. */
export async function encryptBlock(
  draft: BlockDraft,
  compression: Compression,
  cipher: Cipher,
): Promise<Uint8Array> {
  const { header, payload } = encodeBody(draft, compression, ENCRYPTED);
  return cipher.encrypt(header, payload);
}

function encodeBody(
  draft: BlockDraft,
  compression: Compression,
  flags: number,
): { header: Uint8Array; payload: Uint8Array; isRaw: boolean } {
  const body = draft.bytes.subarray(BLOCK_HEADER_BYTES);
  const compressed = tryCompress(body, compression, draft.isThorough);
  const header = new ByteWriter(BLOCK_HEADER_BYTES);
  header.hex(draft.id);
  header.byte((compressed ? ZSTD : RAW) | flags);
  header.uint32(body.length);
  return { header: header.view(), payload: compressed ?? body, isRaw: !compressed };
}

function tryCompress(
  body: Uint8Array,
  compression: Compression,
  isThorough?: boolean,
): Uint8Array | undefined {
  try {
    const compressed = compression.compress(body, isThorough);
    return compressed.length < body.length ? compressed : undefined;
  } catch {
    // Some runtimes throw on input that does not compress. Raw is always correct.
    return undefined;
  }
}

/** A block's chunks by the ids that it claims for them. The caller checks those that it uses. */
export function openBlock(sealed: Uint8Array, compression: Compression): Map<string, Uint8Array> {
  return chunksOf(splitBlock(sealed), compression);
}

/** A block in plain text is refused too: whoever keeps the store could have written it. */
export async function decryptBlock(
  sealed: Uint8Array,
  compression: Compression,
  cipher: Cipher,
): Promise<Map<string, Uint8Array>> {
  const block = splitBlock(sealed);
  const payload = await cipher.decrypt(sealed.subarray(0, BLOCK_HEADER_BYTES), block.payload);
  if (!payload) throw damaged(`${block.what} is damaged: it does not decrypt with the job's key.`);
  return chunksOf({ ...block, encoding: block.encoding ^ ENCRYPTED, payload }, compression);
}

interface StoredBlock {
  what: string;
  encoding: number;
  size: number;
  payload: Uint8Array;
}

function splitBlock(sealed: Uint8Array): StoredBlock {
  const header = new ByteReader(sealed, "A block");
  const what = `The block ${header.hex(BLOCK_ID_BYTES)}`;
  const encoding = header.byte();
  const size = header.uint32();
  if (size > MAX_BLOCK_RAW_BYTES) throw damaged(`${what} is damaged: it claims to hold ${size} bytes.`);
  return { what, encoding, size, payload: header.bytes(header.remaining) };
}

function chunksOf(block: StoredBlock, compression: Compression): Map<string, Uint8Array> {
  const { what, size } = block;
  const body = decodeBody(block, compression);
  const reader = new ByteReader(body, what);
  if (body.length !== size) throw reader.invalid("it has the wrong length");
  const chunks = new Map(readRefs(reader).map((ref) => [ref.id, reader.bytes(ref.size)]));
  if (reader.remaining > 0) throw reader.invalid("its sizes do not add up");
  return chunks;
}

function decodeBody({ what, encoding, size, payload }: StoredBlock, compression: Compression): Uint8Array {
  if (encoding === RAW) return payload;
  if (encoding !== ZSTD) {
    throw new HoldfastError(
      "unsupported_format",
      `${what} has the unknown encoding ${encoding}: it is damaged, or needs a newer Holdfast.`,
    );
  }
  try {
    return compression.decompress(payload, size);
  } catch (error) {
    throw damaged(`${what} is damaged: it does not decompress (${messageOf(error)}).`);
  }
}
