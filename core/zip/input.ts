import { concatBytes } from "../bytes.ts";

/** A file on a disk, in a browser or in memory. */
export interface RandomAccess {
  /** For messages. */
  name: string;
  size: number;
  /** Gives less only at the end. The result must not be changed. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

const BLOCK_BYTES = 64 * 1024;
const CACHED_BLOCKS = 16;

export function bytesInput(name: string, bytes: Uint8Array): RandomAccess {
  return {
    name,
    size: bytes.length,
    read: async (offset, length) => bytes.subarray(offset, offset + length),
  };
}

/** Such as a browser's `File`. */
export function blobInput(name: string, blob: Blob): RandomAccess {
  const read = async (offset: number, length: number): Promise<Uint8Array> =>
    new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer());
  return { name, size: blob.size, read };
}

/** Serves small reads that lie close together from one. */
export function withReadAhead(input: RandomAccess): RandomAccess {
  const blocks = new Map<number, Promise<Uint8Array>>();
  const block = (start: number): Promise<Uint8Array> => {
    const bytes = blocks.get(start) ?? input.read(start, BLOCK_BYTES);
    blocks.set(start, bytes);
    if (blocks.size > CACHED_BLOCKS) blocks.delete(blocks.keys().next().value as number);
    return bytes;
  };
  return {
    name: input.name,
    size: input.size,
    async read(offset, length) {
      if (length > BLOCK_BYTES) return input.read(offset, length);
      const within = offset % BLOCK_BYTES;
      const first = (await block(offset - within)).subarray(within, within + length);
      if (within + length <= BLOCK_BYTES) return first;
      const second = await block(offset - within + BLOCK_BYTES);
      return concatBytes([first, second.subarray(0, within + length - BLOCK_BYTES)]);
    },
  };
}

export async function* streamInput(
  input: RandomAccess,
  start = 0,
  end = input.size,
): AsyncGenerator<Uint8Array> {
  for (let offset = start; offset < end; offset += 16 * BLOCK_BYTES)
    yield await input.read(offset, Math.min(16 * BLOCK_BYTES, end - offset));
}
