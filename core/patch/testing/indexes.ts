import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { comparePaths, isPlainName, parentPath } from "../../names.ts";
import { codec } from "../../testing/primitives.ts";
import { readIndex } from "../index-text.ts";

export const digests = { ...codec, startSha256: () => createHash("sha256") };
export const hashOf = (text) => createHash("sha256").update(text).digest("hex");

export async function bytesOf(text) {
  const parts = [];
  for await (const part of text()) parts.push(part);
  return Buffer.concat(parts);
}

export const stringOf = async (text) => String(await bytesOf(text));

/** In parts of a few bytes, so that they end in the middle of lines and characters. */
export function textOf(content, step = 61) {
  const bytes = Buffer.from(content);
  return () =>
    Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) =>
      bytes.subarray(at * step, (at + 1) * step),
    );
}

export async function entriesIn(content) {
  const entries = [];
  for await (const group of (await readIndex(textOf(content))).entries()) entries.push(...group);
  return entries;
}

export const anyName = fc
  .oneof(
    fc.uint8Array({ minLength: 1, maxLength: 8 }).map((bytes) => Buffer.from(bytes).toString("latin1")),
    fc
      .string({ unit: "binary", minLength: 1, maxLength: 4 })
      .map((text) => Buffer.from(text).toString("latin1")),
    fc.constantFrom("a=b", "%41", "x\ny", "\r", " was ", "...", "=SHA256(", "\xef\xbb\xbf", "\xed\xa0\x80"),
  )
  .filter(isPlainName);

// Few names and hashes, so that two indexes share paths and content. "a.b" sorts around "a/b".
const name = fc.constantFrom("a", "a.b", "b = c was d", "\xff\n");
const hash = fc.constantFrom(...["1", "2", "3"].map(hashOf));
const entry = fc.record({
  path: fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/")),
  kind: fc.constantFrom("file", "file", "file", "dir", "symlink", "unreadable"),
  meta: hash,
  chunks: fc.array(hash, { maxLength: 2 }),
});

/** An index of these entries, with the folders that they imply. */
export function indexOf(listed, head = { predecessor: null, time: 0 }) {
  const entries = new Map(
    listed.map((one) => [one.path, { ...one, chunks: one.kind === "file" ? one.chunks : [] }]),
  );
  for (let path of ["a", ...entries.keys()]) {
    do {
      path = parentPath(path);
      if (entries.get(path)?.kind !== "dir")
        entries.set(path, { path, kind: "dir", meta: hashOf("dir"), chunks: [] });
    } while (path !== "");
  }
  const sorted = [...entries.values()].sort((left, right) => comparePaths(left.path, right.path));
  return {
    head,
    async *entries() {
      for (let at = 0; at < sorted.length; at += 3) yield sorted.slice(at, at + 3);
    },
  };
}

const head = fc.record({ predecessor: fc.option(hash), time: fc.integer({ min: 0, max: 2 }) });
export const anyIndex = fc.tuple(fc.array(entry, { maxLength: 12 }), head).map((parts) => indexOf(...parts));
