import { closeSync, fstatSync, openSync } from "node:fs";
import type { Codec } from "../../core/format/codec.ts";
import { type ChunkRef, totalSize } from "../../core/format/content.ts";
import { MAX_CHUNK_BYTES } from "../../core/format/limits.ts";
import { type DiskPath, READ_ENTRY } from "./paths.ts";
import { readFully } from "./read-range.ts";

/** A thread compares one file at a time. */
let scratch: Uint8Array | undefined;

/** Never true of a file with several links: setting its metadata would reach its other names. */
export async function hasChunks(path: DiskPath, chunks: ChunkRef[], codec: Codec): Promise<boolean> {
  scratch ??= new Uint8Array(MAX_CHUNK_BYTES);
  let fd: number | undefined;
  try {
    fd = openSync(path, READ_ENTRY);
    const stats = fstatSync(fd);
    if (!stats.isFile() || stats.nlink > 1 || stats.size !== totalSize(chunks)) return false;
    let offset = 0;
    for (const { id, size } of chunks) {
      const bytes = scratch.subarray(0, size);
      if (readFully(fd, bytes, offset) !== size || (await codec.chunkId(bytes)) !== id) return false;
      offset += size;
    }
    return true;
  } catch {
    // What cannot be read is replaced.
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
