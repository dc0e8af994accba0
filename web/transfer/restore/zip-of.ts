import { type ByteString, joinPath } from "../../../core/names.ts";
import type { PlacedEntry, SnapshotReader } from "../../../core/read/snapshot-reader.ts";
import { zipSnapshot } from "../../../core/zip/snapshot-zip.ts";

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
  // The browser can keep a Blob on disk, so the zip need not fit in memory.
  const parts: Blob[] = [];
  for await (const part of zipSnapshot({ reader, entries, crc32, defaultTime })) {
    parts.push(new Blob([part as Uint8Array<ArrayBuffer>]));
  }
  return new Blob(parts, { type: "application/zip" });
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function crc32(data: Uint8Array, value: number): number {
  let crc = ~value;
  for (let index = 0; index < data.length; index++) {
    crc = (CRC_TABLE[(crc ^ (data[index] as number)) & 0xff] as number) ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}
