import { type ByteString, joinPath } from "../../../core/names.ts";
import type { PlacedEntry, SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import { zipSnapshot } from "../../../core/zip/snapshot-zip.ts";
import { crc32 } from "../download/crc32.ts";
import { blobOf } from "../download/write.ts";

/** A zip of some entries below the folder `from`, with all that is in the folders among them. */
export async function zipOf(
  reader: SnapshotReader,
  from: ByteString,
  paths: ByteString[],
  defaultTime: number,
): Promise<Blob> {
  async function* entries(): AsyncGenerator<PlacedEntry[]> {
    for (const path of paths) {
      const entry = await reader.find(joinPath(from, path));
      if (!entry) continue;
      yield [{ path, entry }];
      if (entry.kind === "dir") yield* reader.walk(entry, path);
    }
  }
  return blobOf(zipSnapshot({ reader, entries, crc32, defaultTime }), "application/zip");
}
