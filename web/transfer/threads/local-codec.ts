import { HoldfastError } from "../../../core/errors.ts";
import type { Primitives } from "../../../core/format/codec.ts";
import { wasmCompression } from "../../../core/format/wasm-compression.ts";
// By path, because the package's entry point does not give out the module.
import { Module, waitInitialized } from "../../../node_modules/@bokuweb/zstd-wasm/dist/web/module.js";
import zstdUrl from "../../../node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm?url";
import { sha256 } from "./sha256.ts";

/** Fetched once and handed to each helper, which then needs nothing more from the hub. */
export async function fetchZstd(): Promise<Uint8Array> {
  const response = await fetch(zstdUrl).catch(() => undefined);
  const binary = response?.ok ? new Uint8Array(await response.arrayBuffer()) : undefined;
  if (binary && WebAssembly.validate(binary)) return binary;
  throw new HoldfastError("internal", "The compression module did not load. Reload the page and try again.");
}

/** For a codec that works on the calling thread. Once for each thread. */
export async function loadPrimitives(zstd: Uint8Array): Promise<Primitives> {
  Module.init(zstd);
  await waitInitialized();
  return { sha256, ...wasmCompression(Module) };
}
