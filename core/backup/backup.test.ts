import { setTimeout } from "node:timers/promises";
import * as fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { HoldfastError } from "../errors.ts";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource, memoryCache } from "../testing/memory-source.ts";
import { listPaths, MemoryStore, readFile } from "../testing/memory-store.ts";
import { seededBytes } from "../testing/primitives.ts";

const MIB = 1024 * 1024;

const name = fc
  .uint8Array({ minLength: 1, maxLength: 6 })
  .map((bytes) => String.fromCharCode(...bytes).replace(/[/\0.]/g, "_"));
const content = fc
  .tuple(
    fc.oneof({ weight: 9, arbitrary: fc.nat(300) }, { weight: 1, arbitrary: fc.nat(700_000) }),
    fc.nat(3),
  )
  .map(([length, seed]) => seededBytes(length, seed));
const tree = fc
  .array(fc.tuple(fc.array(fc.constantFrom("a", "b", "\xff"), { maxLength: 3 }), name, content), {
    maxLength: 25,
  })
  .map((files) =>
    Object.fromEntries(files.map(([folders, file, bytes]) => [[...folders, `${file}.f`].join("/"), bytes])),
  );

describe("a backup", () => {
  it("restores any two trees that share a store and a cache", async () => {
    const property = fc.asyncProperty(tree, tree, async (first, changes) => {
      const [store, source, cacheStorage] = [new MemoryStore(), new MemorySource(first), memoryCache()];
      const before = { ...(await store.backUp(source, { cacheStorage })), files: hashes(source.files()) };
      for (const [path, bytes] of Object.entries(changes)) source.set(path, bytes);
      const after = await store.backUp(source, { cacheStorage });
      expect(await restoredHashes(before.reader)).toEqual(before.files);
      expect(await restoredHashes(after.reader)).toEqual(hashes(source.files()));
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("neither reads nor sends anything when nothing changed", async () => {
    const [store, cacheStorage] = [new MemoryStore(), memoryCache()];
    const source = new MemorySource({ "a/one": "1", "a/two": "2", big: seededBytes(9 * MIB) });
    const first = await store.backUp(source, { cacheStorage });
    const second = await store.backUp(source, { cacheStorage });
    expect(second.root).toBe(first.root);
    expect(second.summary).toMatchObject({
      source_files: 3,
      source_dirs: 1,
      read_bytes: 0,
      transfer_bytes: 0,
    });
  });

  it("sends about one chunk for an insertion into a large file", async () => {
    const store = new MemoryStore();
    const bytes = seededBytes(48 * MIB);
    await store.backUp({ big: bytes });
    const edited = Buffer.concat([bytes.subarray(0, 20 * MIB), Buffer.from("hi"), bytes.subarray(20 * MIB)]);
    const { summary, reader } = await store.backUp({ big: edited });
    expect(summary.transfer_bytes).toBeLessThan(2 * MIB);
    const entry = await reader.find("big");
    expect(entry.content.depth).toBe(1);
    expect(Buffer.compare(await readFile(reader, entry), edited)).toBe(0);
    for (const [start, end] of [
      [0, 1],
      [20 * MIB - 5, 30 * MIB],
      [edited.length - 3, edited.length],
    ]) {
      expect(Buffer.compare(await readFile(reader, entry, start, end), edited.subarray(start, end))).toBe(0);
    }
  });

  it("stops asking a store that had nothing, and still stores repeated content once", async () => {
    const store = new MemoryStore();
    const lookUp = store.lookUp.bind(store);
    store.lookUp = async (ids) => ({ ...(await lookUp(ids)), is_empty: true });
    const copies = Array.from({ length: 20 }, (_, index) => [`copy${index}`, seededBytes(3 * MIB)]);
    const { summary } = await store.backUp(Object.fromEntries(copies));
    expect(summary.transfer_bytes).toBeLessThan(3.1 * MIB);
    expect(store.requests).toBeLessThan(10);
  });

  it("is the same when folders are listed ahead, and lists none that is left out", async () => {
    const paths = Array.from(
      { length: 900 },
      (_, index) => `${index % 7}/${index % 31}/${index % 5}/f${index}`,
    );
    const source = new MemorySource({
      ...Object.fromEntries(paths.map((path) => [path, path])),
      "2/.holdfastignore": "4",
    });
    const { root } = await new MemoryStore().backUp(source, { excludes: ["/3"] });
    const listed = [];
    let calls = 0;
    source.listSome = async (asked) => {
      const some = asked.slice(0, 1 + (++calls % 9));
      listed.push(...some);
      // So that calls overtake each other.
      await setTimeout(calls % 3);
      return Promise.all(some.map((path) => source.list(path)));
    };
    const ahead = await new MemoryStore().backUp(source, { excludes: ["/3"] });
    expect(ahead.root).toBe(root);
    expect(listed).toHaveLength(ahead.summary.source_dirs + 1);
    expect(calls).toBeLessThan(listed.length / 2);
  });

  it("fails when listing ahead does", async () => {
    const source = new MemorySource({ "a/x": "1", "b/y": "2" });
    source.listSome = async ([path]) =>
      path === "b" ? Promise.reject(new Error("unmounted")) : [await source.list(path)];
    await expect(new MemoryStore().backUp(source)).rejects.toThrow("unmounted");
  });

  it("stores repeated content once", async () => {
    const copies = Array.from({ length: 30 }, (_, index) => [`copy${index}`, seededBytes(MIB)]);
    const { summary } = await new MemoryStore().backUp(Object.fromEntries(copies));
    expect(summary.transfer_bytes).toBeLessThan(1.1 * MIB);
  });

  it("pays one page for one change in a huge folder, and finds a name without reading it all", async () => {
    const store = new MemoryStore();
    const source = new MemorySource(
      Object.fromEntries(Array.from({ length: 20_000 }, (_, index) => [`f${index}`, `${index}`])),
    );
    await store.backUp(source);
    source.set("f12345x", "new");
    const { summary, reader } = await store.backUp(source);
    expect(summary.transfer_bytes).toBeLessThan(80_000);
    expect(await reader.find("f12345x")).toMatchObject({ size: 3 });
    expect(await reader.find("f12345y")).toBeUndefined();
    expect(await listPaths(reader)).toHaveLength(20_001);
  });
});

describe("the cache", () => {
  it("is not believed when the store lacks the chunks", async () => {
    const [source, cacheStorage] = [new MemorySource({ a: "one", b: "two" }), memoryCache()];
    await new MemoryStore().backUp(source, { cacheStorage });
    const { reader } = await new MemoryStore().backUp(source, { cacheStorage });
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });

  it("spares the lookup of chunks whose blocks the store still has", async () => {
    const [store, source, cacheStorage] = [
      new MemoryStore(),
      new MemorySource({ a: "1", b: "2" }),
      memoryCache(),
    ];
    const { reader } = await store.backUp(source, { cacheStorage });
    const [asked, lookUp] = [[], store.lookUp.bind(store)];
    store.lookUp = (ids) => asked.push(...ids) && lookUp(ids);
    const { summary } = await store.backUp(source, { cacheStorage });
    expect(summary.read_files).toBe(0);
    expect(asked).not.toContain((await reader.find("a")).content.chunks[0].id);
  });

  describe("with a large file that has changed", () => {
    const bytes = seededBytes(24 * MIB);
    const edited = Buffer.concat([bytes.subarray(0, 10 * MIB), Buffer.from("hi"), bytes.subarray(10 * MIB)]);

    it("looks up its new chunks alone", async () => {
      const [store, cacheStorage] = [new MemoryStore(), memoryCache()];
      const source = new MemorySource({ "a/big": bytes, "a/inner/small": "1", "a/twin": bytes });
      await store.backUp(source, { cacheStorage });
      source.set("a/big", edited);
      source.set("a/twin", bytes);
      const [asked, lookUp] = [[], store.lookUp.bind(store)];
      store.lookUp = (ids) => asked.push(...ids) && lookUp(ids);
      const { summary, reader } = await store.backUp(source, { cacheStorage });
      const chunks = await reader.allChunks((await reader.find("a/big")).content);
      expect(summary.read_files).toBe(2);
      expect(chunks.filter(({ id }) => asked.includes(id))).toHaveLength(1);
      expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
    });

    it("names every block that it needs in the commit", async () => {
      const [store, source, cacheStorage] = [
        new MemoryStore(),
        new MemorySource({ big: bytes }),
        memoryCache(),
      ];
      await store.backUp(source, { cacheStorage });
      source.set("big", edited);
      const commit = vi.spyOn(store, "commit");
      const { reader } = await store.backUp(source, { cacheStorage });
      const chunks = await reader.allChunks((await reader.find("big")).content);
      const { blocks } = await store.locate(chunks.map(({ id }) => id));
      expect(commit.mock.calls[0][0].blockIds).toEqual(expect.arrayContaining(blocks.map(({ id }) => id)));
    });

    it("sends its old chunks again when the store has lost them", async () => {
      const [source, cacheStorage] = [new MemorySource({ big: bytes }), memoryCache()];
      await new MemoryStore().backUp(source, { cacheStorage });
      source.set("big", edited);
      const { reader } = await new MemoryStore().backUp(source, { cacheStorage });
      expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
    });
  });

  it("finds a chunk in another block when its own is gone", async () => {
    const [other, source, cacheStorage] = [
      new MemoryStore(),
      new MemorySource({ a: "1", b: "2" }),
      memoryCache(),
    ];
    await new MemoryStore().backUp(source, { cacheStorage });
    await other.backUp({ elsewhere: "1" });
    source.reads = [];
    const { reader } = await other.backUp(source, { cacheStorage });
    expect(source.reads).toEqual(["b"]);
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });

  it("never yields another snapshot, whichever of its bytes is damaged", async () => {
    const [store, source, cacheStorage] = [
      new MemoryStore(),
      new MemorySource({ a: "one", b: "two" }),
      memoryCache(),
    ];
    const { root } = await store.backUp(source, { cacheStorage });
    const intact = cacheStorage.bytes;
    for (let index = 0; index < intact.length; index++) {
      cacheStorage.bytes = Buffer.from(intact).fill(intact[index] ^ 1, index, index + 1);
      expect(await store.backUp(source, { cacheStorage })).toMatchObject({
        root,
        summary: { read_files: 2 },
      });
    }
  });

  it("keeps a huge folder, and those around it", async () => {
    const huge = Array.from({ length: 600 }, (_, index) => [
      `b/${String(index).padEnd(4000, "x")}`,
      `${index}`,
    ]);
    const source = new MemorySource({ "a/file": "before", ...Object.fromEntries(huge), "c/file": "after" });
    const [store, cacheStorage] = [new MemoryStore(), memoryCache()];
    const { root } = await store.backUp(source, { cacheStorage });
    expect(await store.backUp(source, { cacheStorage })).toMatchObject({ root, summary: { read_files: 0 } });
  });

  it("leaves out a file that may change again within its stamp", async () => {
    const [store, cacheStorage] = [new MemoryStore(), memoryCache()];
    const source = new MemorySource({ old: "1", fresh: { content: "2", isFresh: true } });
    await store.backUp(source, { cacheStorage });
    source.reads = [];
    await store.backUp(source, { cacheStorage });
    expect(source.reads).toEqual(["fresh"]);
  });

  it("costs only a warning when it cannot be saved", async () => {
    const warnings = [];
    const cacheStorage = {
      load: () => Promise.reject(new Error("no")),
      save: () => Promise.reject(new Error("disk full")),
    };
    await new MemoryStore().backUp({ a: "1" }, { cacheStorage, onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringContaining("disk full")]);
  });
});

describe.each([
  ["small", 100],
  ["large", 9 * MIB],
])("a %s file that changes while it is read", (_, size) => {
  it("is read again", async () => {
    const source = new MemorySource({ log: seededBytes(size) });
    source.beforeRead = () => source.reads.length === 1 && source.set("log", seededBytes(size + 7, 2));
    const { reader, skipped } = await new MemoryStore().backUp(source);
    expect(skipped).toEqual([]);
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });

  it("is flagged when it never rests, with the size that was stored", async () => {
    const source = new MemorySource({ log: seededBytes(size) });
    source.beforeRead = () => source.set("log", seededBytes(size - source.reads.length));
    const { reader, skipped, summary } = await new MemoryStore().backUp(source);
    const entry = await reader.find("log");
    expect(skipped).toMatchObject([{ path: "log", reason: "changed" }]);
    expect(entry.unstable).toBe(true);
    expect((await readFile(reader, entry)).length).toBe(entry.size);
    expect(summary.source_bytes).toBe(entry.size);
  });
});

describe("trouble", () => {
  it("skips and names what vanished, is unreadable or is special", async () => {
    const source = new MemorySource({
      fine: "1",
      gone: "2",
      locked: "3",
      pipe: { kind: "special", message: "a FIFO" },
    });
    source.beforeRead = (path) =>
      path === "locked" ? { kind: "unreadable", message: "permission denied" } : source.delete("gone");
    const { reader, skipped, summary } = await new MemoryStore().backUp(source);
    expect(await listPaths(reader)).toEqual(["fine"]);
    expect(skipped.map(({ path, reason }) => `${path} ${reason}`)).toEqual([
      "gone vanished",
      "locked unreadable",
      "pipe special",
    ]);
    expect(summary).toMatchObject({
      source_files: 1,
      vanished_entries: 1,
      unreadable_entries: 1,
      special_entries: 1,
    });
  });

  it("does not commit when an upload fails", async () => {
    const store = new MemoryStore();
    store.putPack = () => Promise.reject(new HoldfastError("store_failed", "No room."));
    store.commit = () => expect.unreachable();
    await expect(store.backUp({ big: seededBytes(40 * MIB) })).rejects.toThrow("No room.");
  });

  it("sends a pack under a new name when its first was collected", async () => {
    const store = new MemoryStore();
    const [names, putPack] = [[], store.putPack.bind(store)];
    store.putPack = (hash, bytes) =>
      names.push(hash) === 1 ? Promise.reject(new HoldfastError("pack_retired", "")) : putPack(hash, bytes);
    const { reader } = await store.backUp({ a: "1" });
    expect(new Set(names).size).toBe(2);
    expect(await listPaths(reader)).toEqual(["a"]);
  });

  it("stops when cancelled", async () => {
    const cancel = new AbortController();
    const source = new MemorySource({ big: seededBytes(60 * MIB) });
    source.beforeRead = () => cancel.abort();
    await expect(new MemoryStore().backUp(source, { signal: cancel.signal })).rejects.toMatchObject({
      code: "cancelled",
    });
    expect(source.reads).toHaveLength(1);
  });
});
