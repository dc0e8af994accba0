import * as fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { FORMATS, MemoryFolder, MIB } from "../folder/testing/memory-folder.ts";
import { fromText, isPlainName } from "../names.ts";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec, seededBytes } from "../testing/primitives.ts";
import { copyToChunks } from "./to-chunks.ts";

const ALL_FORMATS = ["chunked_v1", ...FORMATS];

function backUp(format, source, options) {
  if (format === "chunked_v1") return new MemoryStore().backUp(source, options);
  return new MemoryFolder().backUp(format, source, options);
}

async function convert(format, copy) {
  if (format !== "chunked_v1") return new MemoryFolder().copy(format, copy);
  const sink = new MemoryStore();
  const { root } = await copyToChunks(copy.reader, { sink, codec });
  return { ...copy, root, reader: sink.reader(root) };
}

async function expectEveryConversion(source, options) {
  const expected = hashes(source.files());
  const { root } = await backUp("chunked_v1", source, options);
  for (const from of ALL_FORMATS) {
    const original = await backUp(from, source, options);
    for (const copy of [original, ...(await Promise.all(ALL_FORMATS.map((to) => convert(to, original))))]) {
      expect(copy.root).toBe(root);
      expect(await restoredHashes(copy.reader)).toEqual(expected);
    }
  }
}

const anyByte = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));
const name = fc
  .oneof(
    fc.constantFrom("a", "A", "a.", "a~1", "%FF", "\xff", "~long", "x".repeat(255)),
    fc.constantFrom("\u00e9", "e\u0301", "\ufeff", "\u2028").map(fromText),
    fc.string({ unit: anyByte, minLength: 1 }),
  )
  .filter(isPlainName);
const metadata = fc.record(
  {
    mode: fc.option(fc.nat(0o7777), { nil: undefined }),
    owner: fc.record({ uid: fc.nat(), gid: fc.nat() }),
    mtime: fc.record({ seconds: fc.integer(), nanos: fc.nat(999_999_999) }),
  },
  { requiredKeys: [] },
);
const content = fc
  .tuple(fc.constantFrom(0, 1, 512, 5000), fc.nat(3))
  .map(([size, seed]) => seededBytes(size, seed));
const leaf = fc.oneof(
  fc.record({ content, inode: fc.constantFrom(undefined, "1", "2") }),
  fc.record({ link: name }),
  fc.constant({ kind: "unreadable", message: "permission denied" }),
);
const { folder } = fc.letrec((tie) => ({
  folder: fc.uniqueArray(fc.tuple(name, metadata, fc.oneof({ maxDepth: 3 }, leaf, tie("folder"))), {
    selector: ([name]) => name,
    maxLength: 5,
  }),
}));

function fill(source, prefix, children) {
  for (const [name, metadata, child] of children) {
    const isFolder = Array.isArray(child);
    source.set(prefix + name, { ...metadata, ...(isFolder ? { dir: true } : child) });
    if (isFolder) fill(source, `${prefix}${name}/`, child);
  }
  return source;
}

describe("every format", () => {
  it("gives any tree the same root, and restores it through every conversion", async () => {
    const property = fc.asyncProperty(folder, (children) => {
      const source = fill(new MemorySource({ "z/.holdfastignore": "*.t\xe9mp\n" }), "", children);
      return expectEveryConversion(source, { excludes: ["/caché"] });
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  }, 120_000);

  it("does so for large files, their links, and a folder of many pages", async () => {
    const large = { content: seededBytes(8 * MIB + 1), inode: "1" };
    const source = new MemorySource({ large, link: large, medium: seededBytes(5 * MIB, 2) });
    for (let index = 0; index < 600; index++) source.set(`wide/${"w".repeat(200)}${index}`, `${index}`);
    await expectEveryConversion(source);
  }, 120_000);
});

describe("a copy to chunks", () => {
  it("reads and sends only what the sink lacks, and names every block that it needs", async () => {
    const tree = { old: seededBytes(2 * MIB), "d/older": "text" };
    const sink = new MemoryStore();
    await sink.backUp(tree);
    const source = new MemorySource({ ...tree, fresh: seededBytes(5000, 2) });
    const { folder, reader, root } = await backUp("raw_tree_v1", source);
    const first = await copyToChunks(reader, { sink, codec });
    expect(Math.max(folder.bytesRead, first.transfer_bytes)).toBeLessThan(10_000);
    const again = await copyToChunks(reader, { sink, codec });
    expect([again.transfer_bytes, again.blockIds.sort()]).toEqual([0, first.blockIds.sort()]);

    const locate = vi.spyOn(sink, "locate");
    expect(await restoredHashes(sink.reader(root))).toEqual(hashes(source.files()));
    const used = locate.mock.settledResults.flatMap(({ value }) => value.blocks.map(({ id }) => id));
    expect(first.blockIds).toEqual(expect.arrayContaining(used));
  });

  it("fails on damage, and names the file", async () => {
    const { folder, reader } = await backUp("raw_tree_v1", { "d/a": "one", b: "two" });
    folder.spoil("data/d/a", "one");
    await expect(copyToChunks(reader, { sink: new MemoryStore(), codec })).rejects.toThrow(/"d\/a".*damaged/);
  });
});

describe.each(FORMATS)("a copy to %s", (format) => {
  it("fails on damage, and is left incomplete", async () => {
    const original = await backUp("raw_tree_v1", { "d/a": "one", b: "two" });
    original.folder.objects.delete("data/d/a");
    const replica = new MemoryFolder();
    await expect(replica.copy(format, original)).rejects.toThrow(/"d\/a".*missing/);
    expect(replica.objects.has("complete.json")).toBe(false);
  });

  it("writes nothing when it is repeated, and never replaces another snapshot", async () => {
    const original = await backUp("chunked_v1", { a: "one" });
    const { folder, stored_bytes } = await convert(format, original);
    folder.puts = [];
    expect((await folder.copy(format, original)).stored_bytes).toBe(stored_bytes);
    await expect(folder.copy(format, await backUp("chunked_v1", {}))).rejects.toMatchObject({
      code: "conflict",
    });
    expect(folder.puts).toEqual([]);
  });
});
