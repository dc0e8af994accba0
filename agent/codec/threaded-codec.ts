import { type Codec, createCodec } from "../../core/format/codec.ts";
import { freeBuffers } from "../threads/buffers.ts";
import type { ThreadPool } from "../threads/pool.ts";
import { loadPrimitives, sha256 } from "./primitives.ts";

let local: Promise<Codec> | undefined;

/** Compresses and extracts content on the pool. Trees are few, and are opened on this thread. */
export function threadedCodec(pool: ThreadPool): Codec {
  return {
    chunkId: sha256,
    sha256,
    async openBlock(sealed) {
      local ??= loadPrimitives().then(createCodec);
      return (await local).openBlock(sealed);
    },
    sealBlock: (draft) => pool.run("sealBlock", draft),
    free: freeBuffers,
    extractChunks: (request) => pool.run("extractChunks", request),
    compress: (data) => pool.run("compress", data),
    decompress: (frame, size) => pool.run("decompress", { frame, size }),
  };
}
