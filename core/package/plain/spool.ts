import type { Codec } from "../../format/codec.ts";

const FRAME_BYTES = 128 * 1024;

/** Bytes that arrive in one order and are read in another, kept compressed in memory meanwhile. */
export class Spool {
  length = 0;
  heldBytes = 0;
  readonly #codec: Codec;
  readonly #frames: Uint8Array[] = [];
  #open = new Uint8Array(FRAME_BYTES);
  #last: { number: number; bytes: Uint8Array } | undefined;

  constructor(codec: Codec) {
    this.#codec = codec;
  }

  /** Appends `data`, or that many zeros. */
  async write(data: Uint8Array | number): Promise<void> {
    const length = typeof data === "number" ? data : data.length;
    for (let done = 0; done < length; ) {
      const within = this.length % FRAME_BYTES;
      const step = Math.min(length - done, FRAME_BYTES - within);
      if (typeof data !== "number") this.#open.set(data.subarray(done, done + step), within);
      done += step;
      this.length += step;
      if (within + step < FRAME_BYTES) return;
      // A copy, since a small frame is often part of a larger buffer.
      const frame = new Uint8Array(await this.#codec.compress(this.#open));
      this.#frames.push(frame);
      this.heldBytes += frame.length;
      this.#open = new Uint8Array(FRAME_BYTES);
    }
  }

  async readInto(offset: number, target: Uint8Array): Promise<void> {
    for (let done = 0; done < target.length; ) {
      const within = (offset + done) % FRAME_BYTES;
      const frame = await this.#frame(Math.floor((offset + done) / FRAME_BYTES));
      const part = frame.subarray(within, within + target.length - done);
      target.set(part, done);
      done += part.length;
    }
  }

  async #frame(number: number): Promise<Uint8Array> {
    const frame = this.#frames[number];
    if (!frame) return this.#open;
    if (this.#last?.number === number) return this.#last.bytes;
    const bytes = await this.#codec.decompress(frame.slice(), FRAME_BYTES);
    this.#last = { number, bytes };
    return bytes;
  }
}
