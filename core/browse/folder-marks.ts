import { type ByteString, fromBase64Url, fromBytes, parentPath, toBase64Url, toBytes } from "../names.ts";

const BITS = 4096;

/** A set of folders that fits in a cursor. It may claim a folder that was never marked, and misses none. */
export class FolderMarks {
  readonly #bits = new Uint8Array(BITS / 8);

  constructor(encoded = "") {
    this.#bits.set(toBytes(fromBase64Url(encoded)).subarray(0, this.#bits.length));
  }

  /** Marks every folder that leads to `path`. */
  markAbove(path: ByteString): void {
    for (let folder = path; folder !== ""; ) {
      folder = parentPath(folder);
      const bit = bitOf(folder);
      this.#bits[bit >> 3] = (this.#bits[bit >> 3] as number) | (1 << (bit & 7));
    }
  }

  mayHave(folder: ByteString): boolean {
    const bit = bitOf(folder);
    return ((this.#bits[bit >> 3] as number) & (1 << (bit & 7))) !== 0;
  }

  encode(): string {
    return toBase64Url(fromBytes(this.#bits).replace(/\0+$/, "") as ByteString);
  }
}

/** FNV-1a. */
function bitOf(path: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < path.length; index++)
    hash = Math.imul(hash ^ path.charCodeAt(index), 0x01000193);
  return (hash ^ (hash >>> 16)) & (BITS - 1);
}
