import type { Page } from "../api/schemas/common.ts";
import type { ApiChange } from "../api/schemas/entries.ts";
import { decodePathCursor } from "../cursor.ts";
import { HoldfastError } from "../errors.ts";
import { type Entry, millisecondsOf } from "../format/entry.ts";
import { type ByteString, toBase64Url, toText } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { describeEntry, versionKey } from "./entries.ts";
import { type Pair, pairTrees } from "./pair-trees.ts";
import { type PageOptions, WORK_PER_REQUEST } from "./work.ts";

/** What changed at and below `path`, one change for each path, in the order of a walk. */
export async function diffSnapshots(
  before: SnapshotReader,
  after: SnapshotReader,
  path: ByteString,
  { cursor, limit, work = WORK_PER_REQUEST }: PageOptions,
): Promise<Page<ApiChange>> {
  const top: Pair = { path, before: await before.find(path), after: await after.find(path) };
  if (!top.before && !top.after) {
    throw new HoldfastError("not_found", `Neither snapshot has ${JSON.stringify(toText(path))}.`);
  }
  const behind = decodePathCursor(cursor);
  const own = behind === undefined && path !== "" ? describeChange(top) : undefined;
  const items = own ? [own] : [];
  let last = own ? path : undefined;
  let spent = 0;
  for await (const steps of pairTrees(top, { before, after, behind })) {
    for (const step of steps) {
      const change = describeChange(step);
      if (last !== undefined && (spent > work || (change && items.length === limit))) {
        return { items, next_cursor: toBase64Url(last) };
      }
      if (change) items.push(change);
      last = step.path;
      spent += step.work;
    }
  }
  return { items, next_cursor: null };
}

function describeChange({ path, before, after }: Pair): ApiChange | undefined {
  const change = classify(before, after);
  if (!change) return undefined;
  return {
    change,
    path: toText(path),
    raw_path: toBase64Url(path),
    before: before ? describeEntry(path, before) : null,
    after: after ? describeEntry(path, after) : null,
  };
}

function classify(before: Entry | undefined, after: Entry | undefined): ApiChange["change"] | undefined {
  if (!before) return after && "added";
  if (!after) return "removed";
  const areFolders = before.kind === "dir" && after.kind === "dir";
  if (!areFolders && versionKey(before) !== versionKey(after)) return "modified";
  const others = metadataOf(after);
  // A browser sees no modes or owners, which does not mean that they changed.
  const differs = metadataOf(before).some(
    (value, index) => value !== undefined && others[index] !== undefined && value !== others[index],
  );
  return differs ? "metadata" : undefined;
}

/** Without a folder's time, which only repeats that something in it changed. */
function metadataOf({ kind, mode, owner, mtime, extra }: Entry): unknown[] {
  const time = mtime && kind !== "dir" ? millisecondsOf(mtime) : undefined;
  return [mode, owner?.uid, owner?.gid, time, JSON.stringify([extra?.id, extra?.meta])];
}
