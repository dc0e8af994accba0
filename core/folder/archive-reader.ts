import type { FlatFile } from "../backup/content-writer.ts";
import { damaged } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { type ByteString, toText } from "../names.ts";
import { MAX_PART_BYTES, type Part } from "./documents.ts";
import { invalidEntries } from "./entries.ts";
import type { Location } from "./entry-line.ts";
import { type FrameSizes, openFrame, storedSize } from "./frames.ts";
import { INDEX_NAME, partName, type ReadStore, readRange } from "./objects.ts";
import { indexAt, type PayloadReader, type Segment } from "./payload-reader.ts";

/** Neighbouring reads share the frames at their edges. */
const CACHED_FRAMES = 4;

interface Frame {
  part: { key: string; size: number };
  offset: number;
  sizes: FrameSizes;
}

/** `archive_v1`: positions are those of the tar stream, and each frame is a segment. */
export class ArchiveReader implements PayloadReader {
  readonly #store: ReadStore;
  readonly #codec: Codec;
  readonly #frames: Frame[] = [];
  readonly #starts: number[] = [];
  readonly #cache = new Map<Frame, Promise<Uint8Array>>();
  #length = 0;

  constructor(store: ReadStore, codec: Codec, parts: Part[]) {
    this.#store = store;
    this.#codec = codec;
    for (const [index, { name, frames }] of parts.entries()) {
      const part = { key: partName(index), size: storedSize(frames) };
      if (name !== part.key || part.size > MAX_PART_BYTES)
        throw damaged(`${INDEX_NAME} is damaged: what it says of ${part.key} is not valid.`);
      let offset = 0;
      for (const sizes of frames) {
        this.#frames.push({ part, offset, sizes });
        this.#starts.push(this.#length);
        offset += sizes[0];
        this.#length += sizes[1];
      }
    }
  }

  place(path: ByteString, { size }: FlatFile, { offset }: Location): number {
    if (offset !== undefined && offset + size <= this.#length) return offset;
    throw invalidEntries(`${JSON.stringify(toText(path))} lies outside the payload`);
  }

  segmentAt(position: number): Segment {
    const index = indexAt(this.#starts, position);
    const frame = this.#frames[index] as Frame;
    const start = this.#starts[index] as number;
    return {
      key: frame.part.key,
      objectSize: frame.part.size,
      start,
      end: start + frame.sizes[1],
      read: async (from, to) => (await this.#open(frame)).subarray(from - start, to - start),
    };
  }

  #open(frame: Frame): Promise<Uint8Array> {
    const { part, offset, sizes } = frame;
    const data =
      this.#cache.get(frame) ??
      readRange(this.#store, part.key, offset, sizes[0]).then((bytes) =>
        openFrame(this.#codec, bytes, sizes[1], part.key),
      );
    data.catch(() => this.#cache.delete(frame));
    this.#cache.delete(frame);
    this.#cache.set(frame, data);
    if (this.#cache.size > CACHED_FRAMES) this.#cache.delete(this.#cache.keys().next().value as Frame);
    return data;
  }
}
