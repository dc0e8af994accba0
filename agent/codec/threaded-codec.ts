import { type Codec, createCodec, type Primitives } from "../../core/format/codec.ts";
import { allocate, freeBuffers } from "../threads/buffers.ts";
import { packExtraction } from "../threads/packing.ts";
import type { Pool } from "../threads/pool.ts";
import { nodeCryptography } from "./cryptography.ts";
import { loadPrimitives, sha256 } from "./primitives.ts";

let primitives: Promise<Primitives> | undefined;

/** Compresses and extracts content on the pool. Trees are few, and are opened on this thread. */
export function threadedCodec(pool: Pool): Codec {
  const { key } = pool;
  let local: Promise<Codec> | undefined;
  return {
    key,
    chunkId: key ? nodeCryptography.mac(key.chunkIds) : sha256,
    sha256,
    async openBlock(sealed) {
      primitives ??= loadPrimitives();
      local ??= primitives.then((loaded) => createCodec(loaded, key));
      return (await local).openBlock(sealed);
    },
    sealBlock: (draft) => pool.run("sealBlock", draft),
    allocate,
    free: freeBuffers,
    extractChunks: (request) => pool.run("extractChunks", packExtraction(request)),
    compress: (data) => pool.run("compress", data),
    decompress: (frame, size) => pool.run("decompress", { frame, size }),
  };
}
