import { ByteWriter } from "./binary.ts";
import type { Compression } from "./block.ts";

const MAGIC = 0xfd2fb528;
/** One segment, whose size follows in four bytes. */
const DESCRIPTOR = 0xa0;
const MAX_RAW_BLOCK_BYTES = 128 * 1024;

export function compressFrame(data: Uint8Array, compression: Compression): Uint8Array {
  try {
    // A copy, since the compressor's buffer may be as large as its input, or shared.
    return new Uint8Array(compression.compress(data));
  } catch {
    // Some runtimes throw on input that does not compress.
    return plainFrame(data);
  }
}

/** A zstd frame (RFC 8878) that holds `data` as it is. */
export function plainFrame(data: Uint8Array): Uint8Array {
  const blocks = Math.max(1, Math.ceil(data.length / MAX_RAW_BLOCK_BYTES));
  const frame = new ByteWriter(9 + 3 * blocks + data.length);
  frame.uint32(MAGIC);
  frame.byte(DESCRIPTOR);
  frame.uint32(data.length);
  for (let index = 0; index < blocks; index++) {
    const block = data.subarray(index * MAX_RAW_BLOCK_BYTES, (index + 1) * MAX_RAW_BLOCK_BYTES);
    const header = (block.length << 3) | (index === blocks - 1 ? 1 : 0);
    for (const shift of [0, 8, 16]) frame.byte((header >> shift) & 0xff);
    frame.bytes(block);
  }
  return frame.view();
}
