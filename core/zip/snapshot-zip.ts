import { concatBytes } from "../bytes.ts";
import { damaged } from "../errors.ts";
import { toBytes, toText } from "../names.ts";
import type { PlacedEntry, SnapshotReader } from "../read/snapshot-reader.ts";
import { streamWindows } from "../read/stream-file.ts";
import type { Wanted } from "../read/windows.ts";
import type { ZipEntry } from "./records.ts";
import { type Crc32, ZipWriter } from "./writer.ts";

const HEADERS_PER_PART = 2048;

export interface SnapshotZipOptions {
  reader: SnapshotReader;
  /** By their paths in the zip. Called twice, and must give the same both times. */
  entries(): AsyncIterable<PlacedEntry[]> | Iterable<PlacedEntry[]>;
  crc32: Crc32;
  /** In Unix seconds, for entries that have no time of their own. */
  defaultTime: number;
}

/** A zip of a snapshot's entries. At the first damage it fails, before the central directory. */
export async function* zipSnapshot(options: SnapshotZipOptions): AsyncGenerator<Uint8Array> {
  const { reader, entries, crc32, defaultTime } = options;
  const zip = new ZipWriter(crc32);
  for await (const { pieces, data } of streamWindows(reader, wantedOf(entries()))) {
    const parts = pieces.flatMap(({ item, start, length, failure }) => {
      if (failure) throw damaged(`${JSON.stringify(toText(item.path))} cannot be read. ${failure}`);
      const { entry } = item;
      const content = entry.kind === "symlink" ? toBytes(entry.target) : data.subarray(start, start + length);
      return zip.write(zipEntryOf(item, defaultTime), content);
    });
    // Thousands of small writes cost more than one copy.
    yield* pieces.length === 1 ? parts : [concatBytes(parts)];
  }

  let headers: Uint8Array[] = [];
  for await (const group of entries()) {
    for (const placed of group) headers.push(zip.list(zipEntryOf(placed, defaultTime)));
    if (headers.length < HEADERS_PER_PART) continue;
    yield concatBytes(headers);
    headers = [];
  }
  yield concatBytes([...headers, zip.finish()]);
}

async function* wantedOf(
  groups: AsyncIterable<PlacedEntry[]> | Iterable<PlacedEntry[]>,
): AsyncGenerator<Wanted<PlacedEntry>[]> {
  for await (const group of groups) {
    yield group.map((item) =>
      item.entry.kind === "file" ? { item, content: item.entry.content, size: item.entry.size } : { item },
    );
  }
}

function zipEntryOf({ path, entry }: PlacedEntry, defaultTime: number): ZipEntry {
  const size = entry.kind === "dir" ? 0 : entry.kind === "file" ? entry.size : entry.target.length;
  return { path, kind: entry.kind, size, mode: entry.mode, modifiedAt: entry.mtime?.seconds ?? defaultTime };
}
