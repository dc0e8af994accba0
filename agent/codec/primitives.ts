import { hash } from "node:crypto";
import zlib from "node:zlib";
import type { Compression } from "../../core/format/block.ts";
import type { Primitives } from "../../core/format/codec.ts";
import { nodeCryptography as cryptography } from "./cryptography.ts";

const LEVEL = 3;
/** 8 MiB, twice the largest block: a damaged frame cannot ask for a larger window. */
const MAX_WINDOW_LOG = 23;
/** With more room than the output needs, Node makes one buffer and joins none. */
const SPARE_BYTES = 1024;

const nativeZstd: Compression = {
  compress: (data) =>
    zlib.zstdCompressSync(data, {
      // With room for the worst case, zstd reads the input where it lies and makes no copy.
      chunkSize: data.length + (data.length >> 8) + SPARE_BYTES,
      params: { [zlib.constants.ZSTD_c_compressionLevel]: LEVEL },
    }),
  decompress: (data, size) =>
    zlib.zstdDecompressSync(data, {
      chunkSize: size + SPARE_BYTES,
      maxOutputLength: Math.max(size, 1),
      params: { [zlib.constants.ZSTD_d_windowLogMax]: MAX_WINDOW_LOG },
    }),
};

export function sha256(data: Uint8Array | string): string {
  return hash("sha256", data, "hex");
}

/** Once for each thread. */
export async function loadPrimitives(): Promise<Primitives> {
  if ("zstdCompressSync" in zlib) return { sha256, cryptography, ...nativeZstd };
  const { loadWasmZstd } = await import("./wasm-zstd.ts");
  return { sha256, cryptography, ...(await loadWasmZstd(LEVEL)) };
}
