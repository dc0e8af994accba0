import { toHex, writeHex, zeroed } from "../bytes.ts";
import { damaged, type HoldfastError } from "../errors.ts";
import { type ByteString, fromBytes } from "../names.ts";

/** Fixed-size numbers are little-endian; a varint is LEB128, up to 2^53. */
export class ByteWriter {
  #buffer: Uint8Array;
  length = 0;

  constructor(capacity = 256, allocate = zeroed) {
    this.#buffer = allocate(capacity);
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#buffer[this.length++] = value;
  }

  uint32(value: number): void {
    for (let shift = 0; shift < 32; shift += 8) this.byte((value >>> shift) & 0xff);
  }

  varint(value: number): void {
    this.#reserve(8);
    let rest = value;
    while (rest > 0x7f) {
      this.#buffer[this.length++] = (rest & 0x7f) | 0x80;
      rest = Math.floor(rest / 0x80);
    }
    this.#buffer[this.length++] = rest;
  }

  signedVarint(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  bytes(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  hex(hex: string): void {
    this.#reserve(hex.length >> 1);
    writeHex(hex, this.#buffer, this.length);
    this.length += hex.length >> 1;
  }

  /** Its length, then its bytes. */
  string(text: ByteString): void {
    this.varint(text.length);
    this.#reserve(text.length);
    const buffer = this.#buffer;
    const start = this.length;
    for (let index = 0; index < text.length; index++) buffer[start + index] = text.charCodeAt(index);
    this.length += text.length;
  }

  /** Shares the writer's buffer, which may be larger. */
  view(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }

  copy(): Uint8Array {
    return this.#buffer.slice(0, this.length);
  }

  #reserve(count: number): void {
    if (this.length + count <= this.#buffer.length) return;
    const larger = new Uint8Array(Math.max(this.length + count, this.#buffer.length * 2));
    larger.set(this.view());
    this.#buffer = larger;
  }
}

/** Every read is checked, so damaged input ends in an error that names `what` it was meant to be. */
export class ByteReader {
  readonly #bytes: Uint8Array;
  readonly #what: string;
  position = 0;

  constructor(bytes: Uint8Array, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length - this.position;
  }

  byte(): number {
    const value = this.#bytes[this.position++];
    if (value === undefined) throw this.invalid("it ends early");
    return value;
  }

  uint32(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }

  varint(limit = Number.MAX_SAFE_INTEGER): number {
    let value = 0;
    for (let factor = 1; factor <= 2 ** 49; factor *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * factor;
      if (value > limit) break;
      if (byte < 0x80) return value;
    }
    throw this.invalid("a number is out of range");
  }

  signedVarint(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** Gives the position at which they began. */
  skip(length: number): number {
    if (length > this.remaining) throw this.invalid("it ends early");
    this.position += length;
    return this.position - length;
  }

  bytes(length: number): Uint8Array {
    return this.#bytes.subarray(this.skip(length), this.position);
  }

  hex(length: number): string {
    return toHex(this.#bytes, this.skip(length), this.position);
  }

  string(limit?: number): ByteString {
    return fromBytes(this.#bytes, this.skip(this.varint(limit)), this.position);
  }

  /** Reads a string without making one. Negative when it sorts before `text`, zero when it equals it. */
  compareString(text: ByteString): number {
    const length = this.varint();
    const start = this.skip(length);
    for (let index = 0; index < length && index < text.length; index++) {
      const difference = (this.#bytes[start + index] as number) - text.charCodeAt(index);
      if (difference !== 0) return difference;
    }
    return length - text.length;
  }

  invalid(cause: string): HoldfastError {
    return damaged(`${this.#what} is damaged: ${cause}.`);
  }
}
