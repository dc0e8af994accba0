import type { Page } from "../api/schemas/common.ts";
import type { FileVersion } from "../api/schemas/entries.ts";
import { hasCode } from "../errors.ts";
import type { Primitives } from "../format/codec.ts";
import type { Entry } from "../format/entry.ts";
import { type ByteString, splitPath, toBytes } from "../names.ts";
import { describeEntry, versionKey } from "./entries.ts";
import { type JobSnapshots, snapshotsBehind } from "./snapshots.ts";
import { type PageOptions, WORK_PER_REQUEST, WORK_PER_TREE } from "./work.ts";

/** Finding a name in a large folder reads a few of its pages. */
const WORK_PER_FOLDER = 3 * WORK_PER_TREE;

export async function versionIdOf(entry: Entry, sha256: Primitives["sha256"]): Promise<string> {
  return (await sha256(toBytes(versionKey(entry)))).slice(0, 32);
}

/** The spans of snapshots in which a path kept its content or stayed absent, newest first. */
export async function pathHistory(
  snapshots: JobSnapshots,
  path: ByteString,
  sha256: Primitives["sha256"],
  { cursor, limit, work = WORK_PER_REQUEST }: PageOptions,
): Promise<Page<FileVersion>> {
  const items: FileVersion[] = [];
  let last: string | undefined;
  let spent = 0;
  for await (const { label, reader, cursor: behind } of snapshotsBehind(snapshots, cursor)) {
    if (last !== undefined && spent > work) return { items, next_cursor: last };
    spent += (splitPath(path).length + 1) * WORK_PER_FOLDER;
    let entry: Entry | undefined;
    try {
      entry = await reader.find(path);
    } catch (error) {
      if (hasCode(error, "snapshot_gone")) continue;
      throw error;
    }
    const version_id = entry ? await versionIdOf(entry, sha256) : null;
    const span = items.at(-1);
    if (span?.version_id === version_id) {
      span.oldest = label;
      span.snapshot_count++;
    } else if (last !== undefined && items.length === limit) {
      return { items, next_cursor: last };
    } else {
      const described = entry ? describeEntry(path, entry) : null;
      items.push({ entry: described, version_id, newest: label, oldest: label, snapshot_count: 1 });
    }
    last = behind;
  }
  return { items, next_cursor: null };
}
