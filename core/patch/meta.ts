// A meta object: all that a tree holds of an entry, apart from its name and its chunks' ids.

import { z } from "zod";
import { count } from "../api/schemas/common.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { utf8 } from "../bytes.ts";
import { HoldfastError } from "../errors.ts";
import { totalSize } from "../format/content.ts";
import type { Extra } from "../format/entry.ts";
import { MAX_CHUNK_BYTES } from "../format/limits.ts";
import { parseJson } from "../json.ts";
import { baseName } from "../names.ts";
import { escapeBytes, unescapeBytes } from "./escape.ts";
import { type IndexEntry, quotePath } from "./lines.ts";

/** Room for the chunk sizes of the largest file that an index can hold. */
export const MAX_META_BYTES = 32 * 1024 * 1024;

const patterns = z.array(z.string()).optional();
const knownExtra = z.object({ id: z.string().optional(), ignore: patterns, excludes: patterns });
const account = count.max(2 ** 32);
const metaObject = z.object({
  kind: z.enum(["file", "dir", "symlink", "unreadable"]),
  chunks: z.array(z.int().min(1).max(MAX_CHUNK_BYTES)).default([]),
  mode: count.max(0o7777).optional(),
  uid: account.optional(),
  gid: account.default(0),
  mtime: z
    .int()
    .min(-(2 ** 51))
    .max(2 ** 51)
    .optional(),
  mtime_nanos: count.max(999_999_999).default(0),
  target: z.string().default(""),
  link_group: z.string().optional(),
  unstable: z.boolean().optional(),
  // Taken as it is: a tree's id depends even on the order of its keys.
  extra: z.custom<Extra>((value) => knownExtra.safeParse(value).success).optional(),
});

/** Canonical: these keys in this order, no spaces, and nothing for what is absent. */
export function encodeMeta(entry: FlatEntry): Uint8Array {
  const file = entry.kind === "file" ? entry : undefined;
  const json = JSON.stringify({
    kind: entry.kind,
    chunks: file?.chunks.map(({ size }) => size),
    mode: entry.mode,
    uid: entry.owner?.uid,
    gid: entry.owner?.gid,
    mtime: entry.mtime?.seconds,
    mtime_nanos: entry.mtime?.nanos || undefined,
    target: entry.kind === "symlink" ? escapeBytes(entry.target) : undefined,
    link_group: file?.linkGroup === undefined ? undefined : escapeBytes(file.linkGroup),
    unstable: file?.unstable || undefined,
    extra: entry.extra,
  });
  return utf8(json);
}

/** The entry that an index's lines and their meta object describe together. */
export function decodeMeta(bytes: Uint8Array, listed: IndexEntry): FlatEntry {
  const refuse = (cause: string): HoldfastError =>
    new HoldfastError("invalid_index", `meta/${listed.meta}, for ${quotePath(listed.path)}, ${cause}.`);
  const meta = metaObject.safeParse(parseJson(bytes)).data;
  if (!meta) throw refuse("is not a meta object");
  const { kind, mode, uid, gid, mtime, mtime_nanos, link_group, unstable, extra } = meta;
  if (kind !== listed.kind || meta.chunks.length !== listed.chunks.length)
    throw refuse("does not fit the index's lines");
  const common = {
    name: baseName(listed.path),
    mode,
    owner: uid === undefined ? undefined : { uid, gid },
    mtime: mtime === undefined ? undefined : { seconds: mtime, nanos: mtime_nanos },
    extra,
  };
  if (kind === "symlink") return { ...common, kind, target: unescapeBytes(meta.target) };
  if (kind !== "file") return { ...common, kind };
  const chunks = listed.chunks.map((id, at) => ({ id, size: meta.chunks[at] as number }));
  const linkGroup = link_group === undefined ? undefined : unescapeBytes(link_group);
  return { ...common, kind, size: totalSize(chunks), chunks, linkGroup, unstable };
}
