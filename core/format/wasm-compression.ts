import type { Compression } from "./block.ts";
import { ZSTD_LEVEL } from "./limits.ts";

/** What the WebAssembly build of zstd exports, once it is initialized. */
export interface WasmZstd {
  HEAPU8: Uint8Array;
  _malloc(size: number): number;
  _free(pointer: number): void;
  _ZSTD_isError(result: number): number;
  _ZSTD_compressBound(size: number): number;
  _ZSTD_compress(target: number, capacity: number, source: number, size: number, level: number): number;
  _ZSTD_decompress(target: number, capacity: number, source: number, size: number): number;
}

type Buffers = [target: number, capacity: number, source: number, size: number];

/** In place of the package's own wrappers, which allocate whatever size a frame claims. */
export function wasmCompression(zstd: WasmZstd): Compression {
  const convert = (data: Uint8Array, capacity: number, run: (...buffers: Buffers) => number): Uint8Array => {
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
  };
  return {
    compress: (data, isThorough) =>
      convert(data, zstd._ZSTD_compressBound(data.length), (...buffers) =>
        zstd._ZSTD_compress(...buffers, isThorough ? ZSTD_LEVEL.thorough : ZSTD_LEVEL.quick),
      ),
    decompress: (data, size) => convert(data, size, (...buffers) => zstd._ZSTD_decompress(...buffers)),
  };
}
