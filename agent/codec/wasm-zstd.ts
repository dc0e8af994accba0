// By path, because the package's entry point looks for its .wasm on disk and trusts a frame's size.
import type { Compression } from "../../core/format/block.ts";
import { type WasmZstd, wasmCompression } from "../../core/format/wasm-compression.ts";
import { Module, waitInitialized } from "../../node_modules/@bokuweb/zstd-wasm/dist/common/module.js";
import binary from "../../node_modules/@bokuweb/zstd-wasm/dist/common/zstd.wasm";

const zstd: WasmZstd & { init(binary: Uint8Array): void } = Module;

export async function loadWasmZstd(): Promise<Compression> {
  zstd.init(binary);
  await waitInitialized();
  return wasmCompression(zstd);
}
