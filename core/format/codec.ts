import type { Allocate } from "../bytes.ts";
import { type Cryptography, webCryptography } from "../crypto/cipher.ts";
import type { JobKey } from "../crypto/job-key.ts";
import { messageOf } from "../errors.ts";
import {
  type BlockDraft,
  type Compression,
  decryptBlock,
  encryptBlock,
  openBlock,
  sealBlock,
} from "./block.ts";
import type { ChunkRef } from "./content.ts";
import { compressFrame } from "./zstd-frame.ts";

/** What each runtime supplies. */
export interface Primitives extends Compression {
  /** In lower-case hex. */
  sha256(data: Uint8Array): string | Promise<string>;
  /** Where the runtime has something faster than Web Crypto. */
  cryptography?: Cryptography;
  /** Where the runtime can leave out the filling with zeros. */
  allocate?: Allocate;
}

export interface ExtractRequest {
  /** Stored blocks, each with the chunks to take from it and where in `output` they go. */
  blocks: { bytes: Uint8Array; wanted: (ChunkRef & { offset: number })[] }[];
  /** A buffer to fill further, or the size of a new one. */
  output: Uint8Array | number;
}

export interface ExtractResult {
  output: Uint8Array;
  /** Chunks that could not be delivered, and why. */
  failures: { id: string; message: string }[];
}

/**
 * The engines' heavy work. `sealBlock` and `extractChunks` own their arguments' buffers and take
 * plain data, so an implementation can hand them to another thread without a copy.
 */
export interface Codec {
  /** An encrypted job's. With it, chunk ids are keyed and blocks are encrypted. */
  key?: JobKey;
  chunkId(data: Uint8Array): string | Promise<string>;
  /** Names packs, and checks the cache. */
  sha256(data: Uint8Array): string | Promise<string>;
  openBlock(sealed: Uint8Array): Promise<Map<string, Uint8Array>>;
  sealBlock(draft: BlockDraft): Promise<Uint8Array>;
  extractChunks(request: ExtractRequest): Promise<ExtractResult>;
  /** To one zstd frame. Owns its argument's buffer, as `decompress` does. */
  compress(data: Uint8Array): Promise<Uint8Array>;
  decompress(frame: Uint8Array, size: number): Promise<Uint8Array>;
  allocate?: Allocate;
  /** Nothing will use the buffers behind these again, so they need not wait for a collection. */
  free?(views: Uint8Array[]): void;
}

/** A codec that works on the calling thread. */
export function createCodec(primitives: Primitives, key?: JobKey): Codec {
  const codec: Codec = {
    chunkId: (data) => primitives.sha256(data),
    sha256: (data) => primitives.sha256(data),
    openBlock: async (sealed) => openBlock(sealed, primitives),
    sealBlock: async (draft) => sealBlock(draft, primitives),
    extractChunks: (request) => extractChunks(request, codec),
    compress: async (data) => compressFrame(data, primitives),
    decompress: async (frame, size) => new Uint8Array(primitives.decompress(frame, size)),
    allocate: primitives.allocate,
    ...(key && keyedParts(primitives, key)),
  };
  return codec;
}

function keyedParts(primitives: Primitives, key: JobKey): Partial<Codec> {
  const { cryptography = webCryptography } = primitives;
  const cipher = cryptography.cipher(key.blocks);
  return {
    key,
    chunkId: cryptography.mac(key.chunkIds),
    openBlock: (sealed) => decryptBlock(sealed, primitives, cipher),
    sealBlock: (draft) => encryptBlock(draft, primitives, cipher),
  };
}

/** No chunk reaches the output unless it hashes to its id. */
async function extractChunks(request: ExtractRequest, codec: Codec): Promise<ExtractResult> {
  const output = typeof request.output === "number" ? new Uint8Array(request.output) : request.output;
  const failures: ExtractResult["failures"] = [];
  for (const { bytes, wanted } of request.blocks) {
    let chunks: Map<string, Uint8Array>;
    try {
      chunks = await codec.openBlock(bytes);
    } catch (error) {
      for (const { id } of wanted) failures.push({ id, message: messageOf(error) });
      continue;
    }
    const verified = new Set<string>();
    for (const { id, size, offset } of wanted) {
      const chunk = chunks.get(id);
      if (chunk?.length === size && (verified.has(id) || (await codec.chunkId(chunk)) === id)) {
        verified.add(id);
        output.set(chunk, offset);
      } else {
        failures.push({ id, message: `The chunk ${id} is damaged: its content does not match its id.` });
      }
    }
  }
  return { output, failures };
}
