import { MAX_CHUNK_BYTES, MIN_CHUNK_BYTES, NORMAL_CHUNK_BYTES } from "./limits.ts";

// FastCDC with normalized chunking. The top bits of a gear hash depend on the most input bytes.
const STRICT_MASK = -1 << (32 - 20);
const LOOSE_MASK = -1 << (32 - 17);

/** The first 256 outputs of xorshift32 from a fixed seed. */
function gearTable(): Int32Array {
  let state = 0x48_6f_6c_64;
  return Int32Array.from({ length: 256 }, () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state;
  });
}

const GEAR = gearTable();

/**
 * The sizes of the chunks in `data`. Unless `isEnd`, a tail whose cut depends on what follows is
 * left out, so the cuts are the same however a file is read. An encrypted job has its own `gear`.
 */
export function cutChunks(data: Uint8Array, isEnd: boolean, gear: Int32Array = GEAR): number[] {
  const sizes: number[] = [];
  for (let start = 0; start < data.length; ) {
    const limit = Math.min(data.length, start + MAX_CHUNK_BYTES);
    let end = findCut(
      data,
      start + MIN_CHUNK_BYTES,
      Math.min(limit, start + NORMAL_CHUNK_BYTES),
      STRICT_MASK,
      gear,
    );
    if (end < 0) end = findCut(data, start + NORMAL_CHUNK_BYTES, limit, LOOSE_MASK, gear);
    if (end < 0) {
      if (!isEnd && limit - start < MAX_CHUNK_BYTES) break;
      end = limit;
    }
    sizes.push(end - start);
    start = end;
  }
  return sizes;
}

type FindCut = (data: Uint8Array, from: number, to: number, mask: number, gear: Int32Array) => number;

/** The first position in (from, to] where the hash of the 32 bytes before it matches, or -1. */
const findCut = ((): FindCut => {
  // V8 drops the checks on a table that it knows, which saves a fifth of the time.
  const table = new Int32Array(256);
  return (data, from, to, mask, gear) => {
    if (from >= to) return -1;
    table.set(gear);
    const words = new DataView(data.buffer, data.byteOffset, data.length);
    let hash = 0;
    let index = from - 31;
    for (; index < from; index++) hash = ((hash << 1) + (table[data[index] as number] as number)) | 0;
    // Four bytes at a time, up to those that hold the match.
    for (; index + 4 <= to; index += 4) {
      const word = words.getInt32(index, true);
      const first = ((hash << 1) + (table[word & 255] as number)) | 0;
      const second = ((first << 1) + (table[(word >> 8) & 255] as number)) | 0;
      const third = ((second << 1) + (table[(word >> 16) & 255] as number)) | 0;
      const fourth = ((third << 1) + (table[word >>> 24] as number)) | 0;
      if (!(first & mask && second & mask && third & mask && fourth & mask)) break;
      hash = fourth;
    }
    for (; index < to; index++) {
      hash = ((hash << 1) + (table[data[index] as number] as number)) | 0;
      if ((hash & mask) === 0) return index + 1;
    }
    return -1;
  };
})();
