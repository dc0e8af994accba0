import * as fc from "fast-check";
import { expect, test } from "vitest";
import { smallTree } from "../browse/testing/trees.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec } from "../testing/primitives.ts";
import { applyPatch, rollPatch } from "./apply.ts";
import { diffIndexes } from "./diff.ts";
import { indexText, nameOfIndex, readIndex } from "./index-text.ts";
import { patchText, readPatch } from "./patch-text.ts";
import { scanFolder } from "./scan.ts";
import { snapshotIndex } from "./snapshot-index.ts";
import {
  anyIndex,
  anyName,
  digests,
  entriesIn,
  hashOf,
  indexOf,
  stringOf,
  textOf,
} from "./testing/indexes.ts";

const SEEDED = { seed: 6, numRuns: 300 };
const HEAD = { predecessor: null, time: 0 };
const show = (index) => stringOf(indexText(index));
const diffText = async (base, index) => stringOf(patchText(await diffIndexes(base, index, digests)));
const diff = async (base, index) => readPatch(textOf(await diffText(base, index)));
const file = (path, meta, ...chunks) => ({
  path,
  kind: "file",
  meta: hashOf(meta),
  chunks: chunks.map(hashOf),
});
const sha = (text) => `SHA256(${hashOf(text)})`;

test("for x = diff(A, B), patch(A, x) is B and roll(B, x) is A, byte for byte", async () => {
  const signs = new Set();
  const property = fc.asyncProperty(anyIndex, anyIndex, async (a, b) => {
    const x = await diff(a, b);
    expect(await show(await applyPatch(a, x, digests))).toBe(await show(b));
    expect(await show(await rollPatch(b, x, digests))).toBe(await show(a));
    for (const [sign] of (await diffText(a, b)).split("\n").slice(5, -1)) signs.add(sign);
  });
  await fc.assert(property, SEEDED);
  expect([...signs].sort()).toEqual(["+", "-", "=", ">"]);
});

test("a patch refuses any other index, in both directions", async () => {
  const wrong = { code: "wrong_base" };
  const property = fc.asyncProperty(anyIndex, anyIndex, anyIndex, async (a, b, other) => {
    const x = await diff(a, b);
    // With the right head, only the entries can tell.
    const [likeA, likeB] = [
      { ...other, head: a.head },
      { ...other, head: b.head },
    ];
    for (const base of [other, likeA])
      if ((await show(base)) !== (await show(a)))
        await expect(applyPatch(base, x, digests)).rejects.toMatchObject(wrong);
    for (const made of [other, likeB, { ...b, head: other.head }])
      if ((await show(made)) !== (await show(b)))
        await expect(rollPatch(made, x, digests)).rejects.toMatchObject(wrong);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 150 });
});

test("any path survives an index and a move, on one line", async () => {
  const property = fc.asyncProperty(anyName, anyName, async (folder, name) => {
    const [a, b] = [indexOf([file(name, "m", "c")]), indexOf([file(`${folder}/${name}`, "m", "c")])];
    const text = await show(b);
    expect(text.split(/[\n\r\u0085\u2028\u2029]/)).toHaveLength(9);
    expect((await entriesIn(text)).map(({ path }) => path)).toEqual(["", folder, `${folder}/${name}`]);
    expect(await show(await rollPatch(await readIndex(textOf(text)), await diff(a, b), digests))).toBe(
      await show(a),
    );
  });
  await fc.assert(property, SEEDED);
});

test("the texts are as documented, and are named by their SHA-256", async () => {
  const a = indexOf([file("gone", "1"), file("old", "2", "x"), file("same", "3"), file("z", "4", "y")]);
  const name = hashOf(await show(a));
  const b = indexOf(
    [file("caf\xc3\xa9=\xff", "5"), file("new", "2", "x"), file("same", "3"), file("z", "6", "y", "z")],
    {
      predecessor: name,
      time: 1_750_000_000,
    },
  );
  expect(await nameOfIndex(a, digests)).toBe(name);
  expect(await nameOfIndex(a, codec)).toBe(name);
  expect((await show(b)).split("\n").slice(0, 8)).toEqual([
    ...[`INDEX:${name}`, "2025-06-15T15:06:40Z", "", ""],
    `meta:D:.=${sha("dir")}`,
    `meta:F:café%3D%FF=${sha("5")}`,
    `meta:F:new=${sha("2")}`,
    `data:F:new=${sha("x")}`,
  ]);
  expect((await diffText(a, b)).split("\n")).toEqual([
    ...[`PATCH:${name}`, "2025-06-15T15:06:40Z", "", ""],
    `=index:${name},2025-06-15T15:06:40Z was ,1970-01-01T00:00:00Z`,
    `+meta:F:café%3D%FF=${sha("5")}`,
    `-meta:F:gone=${sha("1")}`,
    `>meta:F:new=${sha("2")} was old`,
    `>data:F:new=${sha("x")} was old`,
    `=meta:F:z=${sha("6")} was ${sha("4")}`,
    `=data:F:z=${sha("y")},${sha("z")} was ${sha("y")}`,
    "",
  ]);
});

test.each([
  [["meta:F:../x"], '"../x" is not allowed'],
  [["meta:F:/etc/x"], '"/etc/x" is not allowed'],
  [["meta:F:%2E%2E/x"], "is not allowed"],
  [["meta:F:a%00"], "is not allowed"],
  [["meta:F:%61"], "wrongly escaped"],
  [["meta:L:a", "meta:F:a/x"], '"a/x" lies in no folder'],
  [["meta:F:b", "meta:F:a"], '"a" is repeated or out of order'],
  [["meta:F:a", "meta:D:a"], '"a" is repeated or out of order'],
  [["meta:F:a", "data:F:b"], 'data line of "b"'],
  [["meta:X:a"], "malformed"],
])("an index with %j is refused", async (lines, message) => {
  const text = (await show(indexOf([]))) + lines.map((line) => `${line}=${sha("1")}\n`).join("");
  await expect(entriesIn(text)).rejects.toMatchObject({
    code: "invalid_index",
    message: expect.stringContaining(message),
  });
});

test("an index that is cut off, or whose line ends were changed, is refused", async () => {
  const text = await show(indexOf([file("a", "1")]));
  await expect(entriesIn(text.slice(0, -9))).rejects.toThrow("cut off");
  await expect(entriesIn(text.replaceAll("\n", "\r\n"))).rejects.toThrow("CRLF");
});

test("a diff over two snapshots' trees is the diff of their texts", async () => {
  const property = fc.asyncProperty(smallTree, smallTree, async (...trees) => {
    const store = new MemoryStore();
    const indexes = [];
    for (const [at, tree] of trees.entries()) {
      const { reader } = await store.backUp({
        ...tree,
        [`u${at}`]: { content: "", kind: "unreadable", message: "no" },
      });
      indexes.push(snapshotIndex(reader, HEAD, digests));
    }
    const texts = await Promise.all(indexes.map(async (index) => readIndex(textOf(await show(index)))));
    expect(await diffText(...indexes)).toBe(await diffText(...texts));
    expect(await diffText(...indexes)).toContain(">meta:U:u1=");
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test("a scan finds what a backup would, also new content with the old size and time", async () => {
  const source = new MemorySource({ "d/moved": "moved", edited: "one", gone: "gone", same: "same" });
  const { reader } = await new MemoryStore().backUp(source);
  const index = await readIndex(textOf(await show(snapshotIndex(reader, HEAD, digests))));
  const scanned = async () => {
    const found = [];
    for await (const changes of (await scanFolder(index, { source, codec })).changes)
      found.push(...changes.map((sides) => sides.map((side) => side?.path)));
    return found;
  };
  expect(await scanned()).toEqual([]);
  for (const path of ["d/moved", "gone"]) source.delete(path);
  for (const [path, content] of Object.entries({ edited: "two", here: "moved", new: "new" }))
    source.set(path, content);
  expect(await scanned()).toEqual([
    ["edited", "edited"],
    ["gone", undefined],
    ["d/moved", "here"],
    [undefined, "new"],
  ]);
});
