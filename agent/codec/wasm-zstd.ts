// By path, because the package's entry point looks for its .wasm on disk and trusts a frame's size.
import type { Compression } from "../../core/format/block.ts";
import { Module, waitInitialized } from "../../node_modules/@bokuweb/zstd-wasm/dist/common/module.js";
import binary from "../../node_modules/@bokuweb/zstd-wasm/dist/common/zstd.wasm";

interface Zstd {
  HEAPU8: Uint8Array;
  init(binary: Uint8Array): void;
  _malloc(size: number): number;
  _free(pointer: number): void;
  _ZSTD_isError(result: number): number;
  _ZSTD_compressBound(size: number): number;
  _ZSTD_compress(target: number, capacity: number, source: number, size: number, level: number): number;
  _ZSTD_decompress(target: number, capacity: number, source: number, size: number): number;
}

const zstd: Zstd = Module;

export async function loadWasmZstd(level: number): Promise<Compression> {
  zstd.init(binary);
  await waitInitialized();
  return {
    compress: (data) =>
      convert(data, zstd._ZSTD_compressBound(data.length), (...buffers) =>
        zstd._ZSTD_compress(...buffers, level),
      ),
    // The room is what the caller expects, whatever size the frame claims.
    decompress: (data, size) => convert(data, size, (...buffers) => zstd._ZSTD_decompress(...buffers)),
  };
}

function convert(
  data: Uint8Array,
  capacity: number,
  run: (target: number, capacity: number, source: number, size: number) => number,
): Uint8Array {
  const source = zstd._malloc(data.length + capacity);
  if (source === 0) throw new Error("zstd is out of memory");
  try {
    const target = source + data.length;
    zstd.HEAPU8.set(data, source);
    const result = run(target, capacity, source, data.length);
    if (zstd._ZSTD_isError(result)) throw new Error(`zstd error ${-result}`);
    return zstd.HEAPU8.slice(target, target + result);
  } finally {
    zstd._free(source);
  }
}
