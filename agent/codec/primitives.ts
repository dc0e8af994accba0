import { hash } from "node:crypto";
import zlib from "node:zlib";
import type { Compression } from "../../core/format/block.ts";
import type { Primitives } from "../../core/format/codec.ts";
import { ZSTD_LEVEL } from "../../core/format/limits.ts";
import { allocate } from "../threads/buffers.ts";
import { nodeCryptography as cryptography } from "./cryptography.ts";

const { ZSTD_c_compressionLevel, ZSTD_c_hashLog, ZSTD_c_chainLog } = zlib.constants;
/** With tables that fit a core's own cache: a seventh faster, and 1.4% larger. */
const QUICK = { [ZSTD_c_compressionLevel]: ZSTD_LEVEL.quick, [ZSTD_c_hashLog]: 15, [ZSTD_c_chainLog]: 14 };
const THOROUGH = { [ZSTD_c_compressionLevel]: ZSTD_LEVEL.thorough };
/** 8 MiB, twice the largest block: a damaged frame cannot ask for a larger window. */
const MAX_WINDOW_LOG = 23;
/** With more room than the output needs, Node makes one buffer and joins none. */
const SPARE_BYTES = 1024;

const nativeZstd: Compression = {
  compress: (data, isThorough) =>
    zlib.zstdCompressSync(data, {
      // With room for the worst case, zstd reads the input where it lies and makes no copy.
      chunkSize: data.length + (data.length >> 8) + SPARE_BYTES,
      params: isThorough ? THOROUGH : QUICK,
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
  if ("zstdCompressSync" in zlib) return { sha256, cryptography, allocate, ...nativeZstd };
  const { loadWasmZstd } = await import("./wasm-zstd.ts");
  return { sha256, cryptography, allocate, ...(await loadWasmZstd()) };
}
