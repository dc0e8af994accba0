import type { FlatFile } from "../backup/content-writer.ts";
import type { ByteString } from "../names.ts";
import type { Location } from "./entry-line.ts";

/** A stretch of the payload that one request reads. */
export interface Segment {
  /** The object that holds it, and that object's size. */
  key: string;
  objectSize: number;
  start: number;
  end: number;
  /** The bytes between two positions within it. Fails with `data_damaged`. */
  read(from: number, to: number): Promise<Uint8Array>;
}

/** One format's content as a single stream with positions. */
export interface PayloadReader {
  /** Learns of a file that has content, in walk order, and gives its position. */
  place(path: ByteString, file: FlatFile, location: Location): number;
  segmentAt(position: number): Segment;
}

/** The last of the ascending `starts` that is at or before `position`. */
export function indexAt(starts: readonly number[], position: number): number {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if ((starts[middle] as number) <= position) low = middle;
    else high = middle - 1;
  }
  return low;
}
