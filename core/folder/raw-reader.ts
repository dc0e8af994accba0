import type { FlatFile } from "../backup/content-writer.ts";
import { type ByteString, isPlainName, toText } from "../names.ts";
import { invalidEntries } from "./entries.ts";
import type { Location } from "./entry-line.ts";
import { DATA_FOLDER, type ReadStore, readRange } from "./objects.ts";
import { indexAt, type PayloadReader, type Segment } from "./payload-reader.ts";

/** Bounds what one request reads between two wanted chunks of a large file. */
const SEGMENT_BYTES = 8 * 1024 * 1024;

/** `raw_tree_v1`: positions count through the files as if they lay end to end. */
export class RawReader implements PayloadReader {
  readonly #store: ReadStore;
  readonly #keys: string[] = [];
  readonly #starts: number[] = [];
  #length = 0;

  constructor(store: ReadStore) {
    this.#store = store;
  }

  place(path: ByteString, { size }: FlatFile, location: Location): number {
    const start = this.#length;
    this.#keys.push(rawKey(path, location));
    this.#starts.push(start);
    this.#length += size + (location.padding ?? 0);
    if (!Number.isSafeInteger(this.#length)) throw invalidEntries("its sizes are out of range");
    return start;
  }

  segmentAt(position: number): Segment {
    const index = indexAt(this.#starts, position);
    const key = this.#keys[index] as string;
    const [fileStart = 0, fileEnd = this.#length] = this.#starts.slice(index, index + 2);
    const start = position - ((position - fileStart) % SEGMENT_BYTES);
    return {
      key,
      objectSize: fileEnd - fileStart,
      start,
      end: Math.min(fileEnd, start + SEGMENT_BYTES),
      read: (from, to) => readRange(this.#store, key, from - fileStart, to - from),
    };
  }
}

export function rawKey(path: ByteString, { stored = toText(path) }: Location): string {
  if (stored.split("/").every(isPlainName)) return `${DATA_FOLDER}/${stored}`;
  throw invalidEntries(`${JSON.stringify(stored)} lies outside the payload`);
}
