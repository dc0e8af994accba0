import { describe, expect, it, vi } from "vitest";
import { damaged } from "../errors.ts";
import { FORMATS, MemoryFolder, MIB } from "../folder/testing/memory-folder.ts";
import { storeFailure } from "../stores/store.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { primitives, seededBytes } from "../testing/primitives.ts";
import { verifySnapshot } from "./verify.ts";

const TREE = { a: "one", "d/b": "two", "d/empty": "", "e/c": "three", "e/twin": "one", link: { link: "a" } };

/** The damaged paths: by structure, and with the data. */
async function damageIn(reader) {
  const paths = async (readData) =>
    (await verifySnapshot(reader, { readData })).problems.map(({ path }) => path);
  return [(await paths(false)).sort(), (await paths(true)).sort()];
}

describe("verifying", () => {
  it.each(["chunked_v1", ...FORMATS])("counts a whole %s copy", async (format) => {
    const { reader } = await (format === "chunked_v1"
      ? new MemoryStore().backUp(TREE)
      : new MemoryFolder().backUp(format, TREE));
    for (const readData of [false, true])
      expect(await verifySnapshot(reader, { readData })).toEqual({
        files: 5,
        folders: 2,
        bytes: 14,
        problems: [],
      });
  });

  it("goes on past a damaged folder, and finds a chunk that the index lacks", async () => {
    const store = new MemoryStore();
    const { reader } = await store.backUp(TREE);
    const [page] = (await reader.find("d")).content.chunks;
    const readTree = reader.source.readTree.bind(reader.source);
    reader.source.readTree = (id) => (id === page.id ? Promise.reject(damaged("Lost.")) : readTree(id));
    const locate = store.locate.bind(store);
    store.locate = (ids) => locate(ids.map((id) => (id === primitives.sha256("three") ? "unknown" : id)));
    expect(await damageIn(reader)).toEqual([
      ["d", "e/c"],
      ["d", "e/c"],
    ]);
  });

  it("finds changed content only by reading it, and names a large file once", async () => {
    const store = new MemoryStore();
    const { reader } = await store.backUp({ large: seededBytes(10 * MIB), z: "small" });
    for (const pack of store.packs.values()) pack[1000] ^= 1;
    expect(await damageIn(reader)).toEqual([[], ["large"]]);
  });

  it("checks every file of a raw tree, also the empty and the repeated", async () => {
    const { folder, reader } = await new MemoryFolder().backUp("raw_tree_v1", TREE);
    folder.objects.delete("data/d/b");
    folder.objects.delete("data/d/empty");
    folder.spoil("data/e/twin", "one");
    expect(await damageIn(reader)).toEqual([["d/b"], ["d/b", "d/empty", "e/twin"]]);
  });

  it("finds a damaged tar header, and a part that is cut short", async () => {
    const tree = { a: "one", large: new Uint8Array(9 * MIB) };
    const { folder, root } = await new MemoryFolder().backUp("archive_v1", tree);
    folder.spoil("payload.part000001", "large\0");
    expect(await damageIn(folder.reader(root))).toEqual([[], [""]]);
    folder.objects.set("payload.part000002", folder.objects.get("payload.part000002").slice(0, 9));
    expect(await damageIn(folder.reader(root))).toEqual([["large"], ["", "", "large"]]);
  });

  it.each(["chunked_v1", ...FORMATS])("covers a %s copy in limited steps, and in shares", async (format) => {
    const tree = { ...TREE, "d/large": seededBytes(18 * MIB), z: seededBytes(1000) };
    const { reader } = await (format === "chunked_v1"
      ? new MemoryStore().backUp(tree)
      : new MemoryFolder().backUp(format, tree));
    const readData = vi.spyOn(reader.source, "readData");
    const takeRead = () =>
      readData.mock.calls
        .splice(0)
        .flatMap(([chunks]) => chunks.map(({ id }) => id))
        .sort();
    const whole = await verifySnapshot(reader, { readData: true });
    const all = takeRead();

    const steps = [];
    for (const from of [90, 40]) {
      const options = { readData: { from, percent: 50 }, limit: { entries: 1, bytes: 1 } };
      do steps.push(await verifySnapshot(reader, { ...options, cursor: steps.at(-1)?.cursor }));
      while (steps.at(-1).cursor);
    }
    expect(takeRead()).toEqual(all);
    expect(steps.length).toBeGreaterThan(8);
    for (const name of ["files", "folders", "bytes"])
      expect(steps.reduce((total, step) => total + step[name], 0)).toBe(2 * whole[name]);
  });

  it("reads what snapshots share once", async () => {
    const { reader } = await new MemoryStore().backUp(TREE);
    const options = { readData: true, goodChunks: new Set() };
    await verifySnapshot(reader, options);
    const readData = vi.spyOn(reader.source, "readData");
    expect(await verifySnapshot(reader, options)).toMatchObject({ files: 5, problems: [] });
    expect(readData).not.toHaveBeenCalled();
  });

  it("does not take an outage or a cancellation for damage", async () => {
    const { folder, reader } = await new MemoryFolder().backUp("raw_tree_v1", TREE);
    const signal = AbortSignal.abort();
    await expect(verifySnapshot(reader, { readData: true, signal })).rejects.toMatchObject({
      code: "cancelled",
    });
    vi.spyOn(folder, "get").mockRejectedValue(storeFailure("network", "The line is down."));
    await expect(verifySnapshot(reader, { readData: false })).rejects.toMatchObject({ code: "store_failed" });
  });
});
