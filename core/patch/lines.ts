import { HoldfastError } from "../errors.ts";
import type { TreeEntry } from "../format/entry.ts";
import { MAX_NAME_BYTES, MAX_TREE_DEPTH } from "../format/limits.ts";
import { type ByteString, baseName, comparePaths, parentPath, ROOT_PATH } from "../names.ts";
import { escapeBytes, unescapeBytes } from "./escape.ts";

type Kind = TreeEntry["kind"];

/** What an index says of one path. */
export interface IndexEntry {
  path: ByteString;
  kind: Kind;
  /** The hash of its meta object. */
  meta: string;
  chunks: string[];
}

export interface Line {
  part: "meta" | "data";
  kind: Kind;
  path: ByteString;
  hashes: string[];
}

const LETTERS = { file: "F", dir: "D", symlink: "L", unreadable: "U" };
const KINDS: Record<string, Kind> = { F: "file", D: "dir", L: "symlink", U: "unreadable" };
const LINE_START = /^(?:meta:[FDLU]|data:F):/;
const ONE_HASH = /^SHA256\([0-9a-f]{64}\)$/;
const LEAVES_FOLDER = /(?:^|\/)\.{0,2}(?:\/|$)|\0/;
const QUOTED_CHARACTERS = 300;

export function invalidIndex(message: string): HoldfastError {
  return new HoldfastError("invalid_index", message);
}

/** For messages. */
export function quotePath(path: ByteString): string {
  return JSON.stringify(formatPath(path).slice(0, QUOTED_CHARACTERS));
}

export function formatPath(path: ByteString): string {
  return path === ROOT_PATH ? "." : escapeBytes(path);
}

/** Refuses a path that could leave its root, and a second spelling, which would change a text's name. */
export function parsePath(text: string): ByteString {
  if (text === ".") return ROOT_PATH;
  const path = unescapeBytes(text);
  if (LEAVES_FOLDER.test(path))
    throw invalidIndex(`The path ${JSON.stringify(text.slice(0, QUOTED_CHARACTERS))} is not allowed.`);
  if (escapeBytes(path) !== text) throw invalidIndex(`The path ${quotePath(path)} is wrongly escaped.`);
  return path;
}

export function formatHashes(hashes: string[]): string {
  return `SHA256(${hashes.join("),SHA256(")})`;
}

export function parseHashes(text: string, { part, path }: Pick<Line, "part" | "path">): string[] {
  return (part === "meta" ? [text] : text.split(",")).map((hash) => {
    if (!ONE_HASH.test(hash))
      throw invalidIndex(`The ${part} line of ${quotePath(path)} has a malformed hash.`);
    return hash.slice("SHA256(".length, -1);
  });
}

export function formatLine({ part, kind, path, hashes }: Line): string {
  return `${part}:${LETTERS[kind]}:${formatPath(path)}=${formatHashes(hashes)}`;
}

export function parseLine(text: string): Line {
  const equals = text.indexOf("=");
  if (!LINE_START.test(text) || equals < 0)
    throw invalidIndex(`The line ${JSON.stringify(text.slice(0, QUOTED_CHARACTERS))} is malformed.`);
  const part = text.startsWith("meta") ? "meta" : "data";
  const path = parsePath(text.slice("meta:F:".length, equals));
  const hashes = parseHashes(text.slice(equals + 1), { part, path });
  return { part, kind: KINDS[text.charAt("meta:".length)] as Kind, path, hashes };
}

export function linesOf({ path, kind, meta, chunks }: IndexEntry): Line[] {
  const first: Line = { part: "meta", kind, path, hashes: [meta] };
  return chunks.length === 0 ? [first] : [first, { part: "data", kind, path, hashes: chunks }];
}

export function compareEntries(left: { path: ByteString }, right: { path: ByteString }): number {
  return left.path === right.path ? 0 : comparePaths(left.path, right.path);
}

export function compareLines(left: Line, right: Line): number {
  return compareEntries(left, right) || Number(left.part === "data") - Number(right.part === "data");
}

export function sameHashes(left: string[], right: string[]): boolean {
  return left.length === right.length && left.every((hash, at) => hash === right[at]);
}

/** Joins lines into entries, and refuses any that do not make a tree in walk order. */
export async function* entriesOf(groups: AsyncIterable<Line[]>): AsyncGenerator<IndexEntry[]> {
  const folders: ByteString[] = [];
  let last: IndexEntry | undefined;
  for await (const lines of groups) {
    const entries: IndexEntry[] = [];
    for (const { part, kind, path, hashes } of lines) {
      if (part === "data") {
        if (last?.path !== path || last.kind !== "file" || last.chunks.length > 0)
          throw invalidIndex(`The data line of ${quotePath(path)} does not follow its meta line.`);
        last.chunks = hashes;
        continue;
      }
      if (last) checkPlace(path, last.path, folders);
      else if (path !== ROOT_PATH || kind !== "dir")
        throw invalidIndex(`The index begins with ${quotePath(path)}, not with the root folder.`);
      if (kind === "dir") folders.push(path);
      if (last) entries.push(last);
      last = { path, kind, meta: hashes[0] as string, chunks: [] };
    }
    yield entries;
  }
  if (!last) throw invalidIndex("The index has no entries.");
  yield [last];
}

/** Nothing may lie below a link or a file, since it would be written through them. */
function checkPlace(path: ByteString, previous: ByteString, folders: ByteString[]): void {
  if (comparePaths(previous, path) >= 0)
    throw invalidIndex(`${quotePath(path)} is repeated or out of order.`);
  const parent = parentPath(path);
  while (folders.length > 0 && folders.at(-1) !== parent) folders.pop();
  if (folders.length === 0) throw invalidIndex(`${quotePath(path)} lies in no folder of the index.`);
  if (folders.length > MAX_TREE_DEPTH || baseName(path).length > MAX_NAME_BYTES)
    throw invalidIndex(`${quotePath(path)} is too deep, or its name too long.`);
}
