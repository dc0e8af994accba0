// One line of entries.jsonl: everything that a tree holds of an entry, and where a file's bytes lie.
import { z } from "zod";
import { count, sha256Hex } from "../api/schemas/common.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { slices } from "../concurrency.ts";
import type { ChunkRef } from "../format/content.ts";
import type { Extra } from "../format/entry.ts";
import { MAX_CHUNK_BYTES } from "../format/limits.ts";
import { type ByteString, baseName, fromBase64Url, fromText, isUtf8, toBase64Url, toText } from "../names.ts";

export interface Location {
  /** In `archive_v1`: where the content begins in the uncompressed tar stream. */
  offset?: number;
  /** In `raw_tree_v1`: the path under `data/`, when it is not the entry's own. */
  stored?: string;
  /** In `raw_tree_v1`: the zeros after a file that shrank while it was stored. */
  padding?: number;
}

export interface LocatedEntry {
  path: ByteString;
  entry: FlatEntry;
  location: Location;
}

/** So that no line is huge, a file's further chunks follow in lines of their own. */
const CHUNKS_PER_LINE = 4096;

const chunks = z.array(z.tuple([sha256Hex, z.int().min(1).max(MAX_CHUNK_BYTES)]));
const text = z.string().optional();
const raw = z.base64url().optional();
const entryLine = z.object({
  path: z.string(),
  raw_path: raw,
  kind: z.enum(["file", "dir", "symlink", "unreadable"]),
  size: count.default(0),
  mode: count.optional(),
  uid: count.optional(),
  gid: count.default(0),
  mtime: z.int().optional(),
  mtime_nanos: count.default(0),
  target: text,
  raw_target: raw,
  link_group: text,
  raw_link_group: raw,
  unstable: z.boolean().optional(),
  // Taken as it is: a tree's id depends even on the order of its keys.
  extra: z.custom<Extra>((value) => typeof value === "object").optional(),
  offset: count.optional(),
  stored: text,
  padding: count.optional(),
  chunks: chunks.default([]),
});

export const line = z.discriminatedUnion("kind", [entryLine, z.object({ kind: z.literal("more"), chunks })]);

export function* encodeLines({ path, entry, location }: LocatedEntry): Generator<string> {
  const file = entry.kind === "file" ? entry : undefined;
  const [first, ...more] = slices(file?.chunks.map(({ id, size }) => [id, size]) ?? [], CHUNKS_PER_LINE);
  yield JSON.stringify({
    ...nameFields("path", path),
    kind: entry.kind,
    size: file?.size,
    mode: entry.mode,
    uid: entry.owner?.uid,
    gid: entry.owner?.gid,
    mtime: entry.mtime?.seconds,
    mtime_nanos: entry.mtime?.nanos || undefined,
    ...nameFields("target", entry.kind === "symlink" ? entry.target : undefined),
    ...nameFields("link_group", file?.linkGroup),
    unstable: file?.unstable || undefined,
    extra: entry.extra,
    ...location,
    chunks: first,
  });
  for (const chunks of more) yield JSON.stringify({ kind: "more", chunks });
}

export function decodeLine(line: z.output<typeof entryLine>): LocatedEntry {
  const { kind, mode, uid, gid, mtime, mtime_nanos, extra, size, unstable, offset, stored, padding } = line;
  const path = nameOf(line.path, line.raw_path);
  const common = {
    name: baseName(path),
    mode,
    owner: uid === undefined ? undefined : { uid, gid },
    mtime: mtime === undefined ? undefined : { seconds: mtime, nanos: mtime_nanos },
    extra,
  };
  const location = { offset, stored, padding };
  if (kind === "symlink")
    return { path, location, entry: { ...common, kind, target: nameOf(line.target ?? "", line.raw_target) } };
  if (kind !== "file") return { path, location, entry: { ...common, kind } };
  const linkGroup = line.link_group === undefined ? undefined : nameOf(line.link_group, line.raw_link_group);
  return {
    path,
    location,
    entry: { ...common, kind, size, linkGroup, unstable, chunks: line.chunks.map(refOf) },
  };
}

export function refOf([id, size]: [string, number]): ChunkRef {
  return { id, size };
}

function nameFields(key: string, name: ByteString | undefined): Record<string, string> | undefined {
  if (name === undefined) return undefined;
  return isUtf8(name) ? { [key]: toText(name) } : { [key]: toText(name), [`raw_${key}`]: toBase64Url(name) };
}

function nameOf(text: string, raw: string | undefined): ByteString {
  return raw === undefined ? fromText(text) : fromBase64Url(raw);
}
