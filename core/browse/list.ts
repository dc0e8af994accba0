import type { Page } from "../api/schemas/common.ts";
import type { ApiEntry } from "../api/schemas/entries.ts";
import { decodePathCursor } from "../cursor.ts";
import { type ByteString, joinPath, toBase64Url } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { describeEntry, requireEntry } from "./entries.ts";
import { type PageOptions, WORK_PER_REQUEST } from "./work.ts";

/** A folder's entries in byte order of names. Any other path gives just its own entry. */
export async function listFolder(
  reader: SnapshotReader,
  path: ByteString,
  { cursor, limit, work = WORK_PER_REQUEST }: PageOptions,
): Promise<Page<ApiEntry>> {
  const folder = await requireEntry(reader, path);
  if (folder.kind !== "dir") return { items: [describeEntry(path, folder)], next_cursor: null };

  const items: ApiEntry[] = [];
  let seen = 0;
  for await (const page of reader.pages(folder, { from: decodePathCursor(cursor) })) {
    for (const entry of page) {
      if (items.length === limit || seen++ > work) return { items, next_cursor: toBase64Url(entry.name) };
      if (entry.kind !== "unreadable") items.push(describeEntry(joinPath(path, entry.name), entry));
    }
  }
  return { items, next_cursor: null };
}
