import { invalidTar } from "./fields.ts";

/** Takes exact amounts from a stream. Running out of it is an error. */
export class TarInput {
  position = 0;
  readonly #parts: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array();

  constructor(parts: AsyncIterable<Uint8Array> | Iterable<Uint8Array>) {
    this.#parts = Symbol.asyncIterator in parts ? parts[Symbol.asyncIterator]() : parts[Symbol.iterator]();
  }

  async isAtEnd(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const next = await this.#parts.next();
      if (next.done) return true;
      this.#rest = next.value;
    }
    return false;
  }

  /** At least one byte and at most `limit`, without a copy. */
  async some(limit: number): Promise<Uint8Array> {
    if (this.#rest.length === 0 && (await this.isAtEnd()))
      throw invalidTar(`it is truncated after ${this.position} bytes`);
    const part = this.#rest.subarray(0, limit);
    this.#rest = this.#rest.subarray(part.length);
    this.position += part.length;
    return part;
  }

  async exactly(length: number): Promise<Uint8Array> {
    if (length > 0 && this.#rest.length >= length) return this.some(length);
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length; ) {
      const part = await this.some(length - filled);
      bytes.set(part, filled);
      filled += part.length;
    }
    return bytes;
  }

  async skipTo(position: number): Promise<void> {
    while (this.position < position) await this.some(position - this.position);
  }

  async close(): Promise<void> {
    await this.#parts.return?.();
  }
}
