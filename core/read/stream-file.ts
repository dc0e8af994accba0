import { mapOrdered } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import type { FileEntry } from "../format/entry.ts";
import type { SnapshotReader } from "./snapshot-reader.ts";
import { planWindows, readWindow, type Wanted, type Window } from "./windows.ts";

/** Small enough for several downloads to share a Worker's 128 MB. */
const WINDOW_BYTES = 4 * 1024 * 1024;
const WINDOWS_AHEAD = 2;

/** Windows in order, for a consumer that passes them on as one stream. */
export function streamWindows<Item>(
  reader: SnapshotReader,
  groups: AsyncIterable<Wanted<Item>[]> | Iterable<Wanted<Item>[]>,
): AsyncGenerator<Window<Item>> {
  return mapOrdered(planWindows(reader, groups, WINDOW_BYTES), WINDOWS_AHEAD, (pieces) =>
    readWindow(reader, pieces),
  );
}

/** A file's bytes from `start` up to `end`. Fails at the first chunk that is damaged. */
export async function* streamFile(
  reader: SnapshotReader,
  file: FileEntry,
  start = 0,
  end = file.size,
): AsyncGenerator<Uint8Array> {
  for await (const { pieces, data } of streamWindows(reader, [
    [{ item: file, content: file.content, range: { start, end } }],
  ])) {
    for (const { failure, offset } of pieces) {
      if (failure) throw damaged(failure);
      const part = data.subarray(Math.max(0, start - offset), end - offset);
      if (part.length > 0) yield part;
    }
  }
}
