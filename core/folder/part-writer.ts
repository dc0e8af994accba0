import { concatBytes } from "../bytes.ts";
import { TaskGroup } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { plainFrame } from "../format/zstd-frame.ts";
import { MAX_PART_BYTES, type Part } from "./documents.ts";
import { FRAME_BYTES } from "./frames.ts";
import { partName } from "./objects.ts";
import type { Put } from "./payload.ts";

/** Leaves room for the header that fills a gap. */
const PART_BYTES = MAX_PART_BYTES - 2 * FRAME_BYTES;
/** With a seventh digit, a shell would put the parts in the wrong order. */
const MAX_PARTS = 999_999;
const COMPRESSIONS = 6;
const UPLOADS = 3;

interface Frame {
  bytes: Uint8Array;
  size: number;
}

interface OpenPart {
  index: number;
  frames: Frame[];
  bytes: number;
}

/** A place in the stream whose bytes come after those that follow it. */
export interface Gap {
  /** Gives the position of what follows the gap. */
  fill(data: Uint8Array): Promise<number>;
  /** Takes back the gap, and all that was written after it. */
  rewind(): Promise<void>;
}

/** Cuts a stream into zstd frames and those into parts, compressing and uploading in the background. */
export class PartWriter {
  /** In the uncompressed stream. */
  position = 0;
  readonly #put: Put;
  readonly #codec: Codec;
  readonly #uploads = new TaskGroup(UPLOADS);
  readonly #compressing: Promise<Frame>[] = [];
  readonly #parts: Part[] = [];
  #open: OpenPart = { index: 0, frames: [], bytes: 0 };
  #buffer = new Uint8Array(FRAME_BYTES);
  #filled = 0;

  constructor(put: Put, codec: Codec) {
    this.#put = put;
    this.#codec = codec;
  }

  async write(data: Uint8Array): Promise<void> {
    this.position += data.length;
    for (let taken = 0; taken < data.length; ) {
      const piece = data.subarray(taken, taken + FRAME_BYTES - this.#filled);
      this.#buffer.set(piece, this.#filled);
      this.#filled += piece.length;
      taken += piece.length;
      if (this.#filled === FRAME_BYTES) await this.#closeFrame(COMPRESSIONS);
    }
  }

  /** The open part is held back to end with the gap, and what follows goes into further ones. */
  async leaveGap(): Promise<Gap> {
    await this.#closeFrame(0);
    const { position } = this;
    const held = this.#nextPart();
    return {
      fill: async (data) => {
        held.frames.push({ bytes: plainFrame(data), size: data.length });
        this.position += data.length;
        await this.#upload(held);
        return position + data.length;
      },
      rewind: async () => {
        await Promise.allSettled(this.#compressing.splice(0));
        // These parts will be written again, and an earlier write must not arrive later.
        await this.#uploads.finish();
        this.#filled = 0;
        this.#open = held;
        this.position = position;
      },
    };
  }

  async finish(): Promise<Part[]> {
    await this.#closeFrame(0);
    // Parts that were taken back and not needed again are emptied, since `cat` will find them.
    do await this.#upload(this.#nextPart());
    while (this.#open.index < this.#parts.length);
    await this.#uploads.finish();
    return this.#parts;
  }

  async settle(): Promise<void> {
    await Promise.allSettled([...this.#compressing, this.#uploads.finish()]);
  }

  /** Returns when at most `leave` frames are in compression. */
  async #closeFrame(leave: number): Promise<void> {
    const size = this.#filled;
    if (size > 0) {
      const frame = this.#codec.compress(this.#buffer.subarray(0, size)).then((bytes) => ({ bytes, size }));
      // Its failure is reported when its turn comes.
      frame.catch(() => {});
      this.#compressing.push(frame);
      this.#buffer = new Uint8Array(FRAME_BYTES);
      this.#filled = 0;
    }
    while (this.#compressing.length > leave) {
      const frame = await (this.#compressing.shift() as Promise<Frame>);
      if (this.#open.bytes + frame.bytes.length > PART_BYTES) await this.#upload(this.#nextPart());
      this.#open.frames.push(frame);
      this.#open.bytes += frame.bytes.length;
    }
  }

  /** Gives the part that was open. */
  #nextPart(): OpenPart {
    const part = this.#open;
    if (part.index === MAX_PARTS)
      throw new HoldfastError("source_failed", "The archive would need a million parts. Use chunked_v1.");
    this.#open = { index: part.index + 1, frames: [], bytes: 0 };
    return part;
  }

  #upload({ index, frames }: OpenPart): Promise<void> {
    const bytes = concatBytes(frames.map((frame) => frame.bytes));
    const sizes = frames.map(({ bytes, size }): [number, number] => [bytes.length, size]);
    this.#codec.free?.(frames.splice(0).map((frame) => frame.bytes));
    return this.#uploads.start(async () => {
      const part = { name: partName(index), sha256: await this.#codec.sha256(bytes), frames: sizes };
      this.#parts[index] = part;
      await this.#put(part.name, bytes, part.sha256);
      this.#codec.free?.([bytes]);
    });
  }
}
