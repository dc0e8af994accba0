import { HoldfastError } from "../errors.ts";
import {
  centralHeader,
  crcFollows,
  dataDescriptor,
  endRecords,
  localHeader,
  type ZipEntry,
} from "./records.ts";

/** Continues the CRC-32 `value` over `data`, as zlib's does. */
export type Crc32 = (data: Uint8Array, value: number) => number;

/**
 * Makes a zip as a stream. Each method gives the bytes to send next. Only the CRCs are kept, four
 * bytes for each entry: for the central directory, the caller names the same entries once more.
 */
export class ZipWriter {
  readonly #crc32: Crc32;
  #crcs = new Uint32Array(1024);
  #count = 0;
  #contentBytes = 0;
  #open: { left: number; crc: number; held: Uint8Array[] } | undefined;
  readonly #directory = { count: 0, bytes: 0, offset: 0 };

  constructor(crc32: Crc32) {
    this.#crc32 = crc32;
  }

  /** The next part of an entry's content. An entry ends with its last byte; an empty one takes one call. */
  write(entry: ZipEntry, data: Uint8Array): Uint8Array[] {
    const parts = !this.#open && crcFollows(entry) ? [localHeader(entry, 0)] : [];
    this.#open ??= { left: entry.size, crc: 0, held: [] };
    const open = this.#open;
    open.left -= data.length;
    if (open.left < 0) throw inconsistent();
    if (data.length > 0) open.crc = this.#crc32(data, open.crc);
    (crcFollows(entry) ? parts : open.held).push(data);
    if (open.left === 0) {
      if (crcFollows(entry)) parts.push(dataDescriptor(entry, open.crc));
      else parts.push(localHeader(entry, open.crc), ...open.held);
      this.#close(open.crc);
    }
    for (const part of parts) this.#contentBytes += part.length;
    return parts;
  }

  /** After all content: once for each entry, in the same order. */
  list(entry: ZipEntry): Uint8Array {
    const directory = this.#directory;
    const header = centralHeader(entry, this.#crcs[directory.count++] ?? 0, directory.offset);
    directory.offset += localHeader(entry, 0).length + entry.size + dataDescriptor(entry, 0).length;
    directory.bytes += header.length;
    return header;
  }

  /** Without these last bytes, no program takes the zip for whole. */
  finish(): Uint8Array {
    const { count, offset, bytes } = this.#directory;
    if (this.#open || count !== this.#count || offset !== this.#contentBytes) throw inconsistent();
    return endRecords(count, offset, bytes);
  }

  #close(crc: number): void {
    if (this.#count === this.#crcs.length) {
      const grown = new Uint32Array(this.#count * 2);
      grown.set(this.#crcs);
      this.#crcs = grown;
    }
    this.#crcs[this.#count++] = crc;
    this.#open = undefined;
  }
}

function inconsistent(): HoldfastError {
  return new HoldfastError("internal", "The entries of a zip do not match what was written for them.");
}
