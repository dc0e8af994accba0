import { ByteReader, ByteWriter } from "../../../core/format/binary.ts";

/**
 * Block numbers as runs: the gap before each, then its length. A backup's blocks are numbered in a
 * row, so a snapshot of a million blocks takes a few bytes, where rows would cost a million writes.
 */
export function encodeBlockNumbers(numbers: Iterable<number>): Uint8Array {
  const sorted = Float64Array.from(numbers).sort();
  const writer = new ByteWriter();
  let position = 0;
  for (let index = 0; index < sorted.length; ) {
    const start = sorted[index] as number;
    let end = start;
    for (; (sorted[index] as number) <= end; index++) end = (sorted[index] as number) + 1;
    writer.varint(start - position);
    writer.varint(end - start);
    position = end;
  }
  return writer.copy();
}

/** A bitmap of block numbers. */
export class BlockSet {
  #bits = new Uint8Array(64);

  add(numbers: Iterable<number>): this {
    for (const number of numbers) this.#addRun(number, number + 1);
    return this;
  }

  /** Fails on damaged input, which must never pass for fewer blocks. */
  addEncoded(encoded: Uint8Array): this {
    const reader = new ByteReader(encoded, "A list of held blocks");
    for (let position = 0; reader.remaining > 0; ) {
      const start = position + reader.varint(2 ** 32);
      position = start + reader.varint(2 ** 32);
      this.#addRun(start, position);
    }
    return this;
  }

  has(number: number): boolean {
    return ((this.#bits[Math.floor(number / 8)] ?? 0) & (1 << (number % 8))) !== 0;
  }

  /** The lowest members above `start`. */
  after(start: number, limit: number): number[] {
    const members: number[] = [];
    for (let number = start + 1; number < this.#bits.length * 8 && members.length < limit; number++) {
      if (this.has(number)) members.push(number);
    }
    return members;
  }

  isSubsetOf(other: BlockSet): boolean {
    return this.#bits.every((byte, index) => (byte & ~(other.#bits[index] ?? 0)) === 0);
  }

  #addRun(start: number, end: number): void {
    if (end > this.#bits.length * 8) {
      const larger = new Uint8Array(Math.ceil(end / 4));
      larger.set(this.#bits);
      this.#bits = larger;
    }
    for (let number = start; number < end; ) {
      const index = Math.floor(number / 8);
      const wholeBytes = number % 8 === 0 ? Math.floor((end - number) / 8) : 0;
      if (wholeBytes > 0) this.#bits.fill(0xff, index, index + wholeBytes);
      else this.#bits[index] = (this.#bits[index] as number) | (1 << (number % 8));
      number += wholeBytes * 8 || 1;
    }
  }
}
