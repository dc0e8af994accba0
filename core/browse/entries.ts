import type { ApiEntry, PathQuery } from "../api/schemas/entries.ts";
import { HoldfastError } from "../errors.ts";
import { contentKey } from "../format/content.ts";
import type { Entry } from "../format/entry.ts";
import { type ByteString, fromBase64Url, fromText, normalizePath, toBase64Url, toText } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";

/** The root, when the query names no path. */
export function pathOfQuery({ path, raw_path }: PathQuery): ByteString {
  if (path !== undefined && raw_path !== undefined) {
    throw new HoldfastError("invalid_request", "Give either path or raw_path, not both.");
  }
  return normalizePath(raw_path === undefined ? fromText(path ?? "") : fromBase64Url(raw_path));
}

export async function requireEntry(reader: SnapshotReader, path: ByteString): Promise<Entry> {
  const entry = await reader.find(path);
  if (!entry) throw new HoldfastError("not_found", `The snapshot has no ${JSON.stringify(toText(path))}.`);
  return entry;
}

export function describeEntry(path: ByteString, entry: Entry): ApiEntry {
  return {
    name: toText(entry.name),
    path: toText(path),
    raw_path: toBase64Url(path),
    kind: entry.kind,
    size: entry.kind === "symlink" ? 0 : entry.size,
    mode: entry.mode ?? null,
    uid: entry.owner?.uid ?? null,
    gid: entry.owner?.gid ?? null,
    modified_at: entry.mtime?.seconds ?? null,
    link_target: entry.kind === "symlink" ? toText(entry.target) : null,
    unstable: entry.kind === "file" && entry.unstable === true,
    id: entry.extra?.id ?? null,
    meta: entry.extra?.meta ?? null,
  };
}

/** Equal for entries of one kind and content, whatever their own metadata. */
export function versionKey(entry: Entry): ByteString {
  return `${entry.kind}:${entry.kind === "symlink" ? entry.target : contentKey(entry.content)}` as ByteString;
}
