import { availableParallelism } from "node:os";
import { pipeline, Readable } from "node:stream";
import { constants, crc32, createDeflateRaw, createGunzip } from "node:zlib";
import { mapOrdered } from "../../core/concurrency.ts";

/** One thread reads for all of them, and cannot feed more. */
export const COMPRESSING_THREADS = Math.min(availableParallelism(), 16);
const LEVEL = 4;
const WINDOW_BYTES = 32 * 1024;
const OUTPUT_BYTES = 256 * 1024;
/** Deflate, no name, no time, Unix. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);
const EMPTY_LAST_BLOCK = 3;

/**
 * One gzip member, compressed on libuv's threads. Each block knows the end of the one before and stops
 * on a byte boundary, so the results join into a single stream, as with pigz.
 * Each block is handed to `release` once it is no longer needed.
 */
export async function* gzipInParallel(
  blocks: Iterable<Uint8Array>,
  release: (block: Uint8Array) => void,
): AsyncGenerator<Uint8Array> {
  let checksum = 0;
  let length = 0;
  let dictionary: Uint8Array | undefined;
  yield HEADER;
  const results = mapOrdered(blocks, COMPRESSING_THREADS + 4, (block) => {
    const result = deflate(block, dictionary);
    checksum = crc32(block, checksum);
    length += block.length;
    dictionary = new Uint8Array(block.subarray(-WINDOW_BYTES));
    return result.finally(() => release(block));
  });
  for await (const pieces of results) yield* pieces;
  const trailer = Buffer.alloc(10);
  trailer.writeUInt16LE(EMPTY_LAST_BLOCK, 0);
  trailer.writeUInt32LE(checksum, 2);
  trailer.writeUInt32LE(length % 2 ** 32, 6);
  yield trailer;
}

/** The pieces are not joined, since a copy of each would wait for the garbage collector. */
function deflate(block: Uint8Array, dictionary: Uint8Array | undefined): Promise<Uint8Array[]> {
  const options = { level: LEVEL, dictionary, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: OUTPUT_BYTES };
  return new Promise((resolve, reject) => {
    const pieces: Uint8Array[] = [];
    createDeflateRaw(options)
      .on("data", (piece: Uint8Array) => pieces.push(piece))
      .on("end", () => resolve(pieces))
      .on("error", reject)
      .end(block);
  });
}

/** A failure of `parts` comes out as it is. */
export function gunzip(parts: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const source = Readable.from(parts, { objectMode: false });
  return pipeline(source, createGunzip({ chunkSize: 4 * OUTPUT_BYTES }), () => {});
}

export function isGzipError(error: unknown): boolean {
  return error instanceof Error && "code" in error && String(error.code).startsWith("Z_");
}
