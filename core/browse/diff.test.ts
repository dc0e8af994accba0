import * as fc from "fast-check";
import { expect, test } from "vitest";
import { comparePaths, fromBase64Url } from "../names.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { diffSnapshots } from "./diff.ts";
import { manyFiles, pagesOf } from "./testing/job.ts";
import { flatten, smallTree } from "./testing/trees.ts";

async function diff(older, newer, { path = "", ...options } = {}) {
  const store = new MemoryStore();
  const [before, after] = [(await store.backUp(older)).reader, (await store.backUp(newer)).reader];
  const pages = await pagesOf((cursor) =>
    diffSnapshots(before, after, path, { cursor, limit: 100, ...options }),
  );
  return { pages, changes: pages.flat().map((item) => `${item.change} ${fromBase64Url(item.raw_path)}`) };
}

test("gives every change once, however the pages are cut", async () => {
  const paging = fc.record({ limit: fc.integer({ min: 1, max: 5 }), work: fc.constantFrom(0, 200, 1e6) });
  await fc.assert(
    fc.asyncProperty(smallTree, smallTree, paging, async (older, newer, options) => {
      const [before, after] = [flatten(older), flatten(newer)];
      const expected = [...new Set([...before.keys(), ...after.keys()])]
        .sort(comparePaths)
        .filter((path) => before.get(path) !== after.get(path))
        .map((path) => `${!before.has(path) ? "added" : after.has(path) ? "modified" : "removed"} ${path}`);
      const { pages, changes } = await diff(older, newer, options);
      expect(changes).toEqual(expected);
      expect(Math.max(...pages.map((page) => page.length))).toBeLessThanOrEqual(options.limit);
    }),
    { seed: 4, numRuns: 150 },
  );
});

test("passes over the folders and pages that both snapshots share", async () => {
  const tree = {
    ...manyFiles(30_000, (index) => `huge/${index}`),
    ...manyFiles(500, (index) => `d/${index}/f`),
  };
  const { pages, changes } = await diff(tree, { ...tree, "huge/4000": "new" }, { work: 10_000 });
  expect(changes).toEqual(["modified huge/4000"]);
  expect(pages).toHaveLength(1);
});

test("reports metadata only where both snapshots recorded it", async () => {
  const older = { mode: "x", time: "x", unseen: "x", "folder/a": "x" };
  const mtime = { seconds: 5, nanos: 0 };
  const newer = {
    mode: { content: "x", mode: 0o600 },
    time: { content: "x", mtime },
    unseen: { content: "x", mode: undefined },
    folder: { dir: true, mtime },
    "folder/a": "x",
  };
  expect((await diff(older, newer)).changes).toEqual(["metadata mode", "metadata time"]);
});

test("keeps to the given path, which one snapshot may lack", async () => {
  const [older, newer] = [{ a: "1" }, { a: "2", "d/x": "", "d/y": "" }];
  expect((await diff(older, newer, { path: "a" })).changes).toEqual(["modified a"]);
  expect((await diff(older, newer, { path: "d", limit: 1 })).changes).toEqual([
    "added d",
    "added d/x",
    "added d/y",
  ]);
  await expect(diff(older, newer, { path: "z" })).rejects.toThrow('Neither snapshot has "z".');
});
