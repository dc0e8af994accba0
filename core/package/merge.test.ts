import * as fc from "fast-check";
import { expect, test } from "vitest";
import { smallTree } from "../browse/testing/trees.ts";
import { runRestore } from "../restore/restore.ts";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec } from "../testing/primitives.ts";
import { mergeSnapshots } from "./merge.ts";
import { contentsOf } from "./testing/packages.ts";

const readerOf = async (tree, options) => (await new MemoryStore().backUp(tree, options)).reader;
const UNREADABLE = { content: "", kind: "unreadable", message: "no" };

test("at each tree level, a merge gives what restoring one snapshot over the other gives", async () => {
  const property = fc.asyncProperty(
    smallTree,
    smallTree,
    fc.constantFrom(1, 2, 3),
    async (older, newer, treeLevel) => {
      const [existing, incoming] = [await readerOf(older), await readerOf(newer, { excludes: ["a.b"] })];
      const { reader, counts } = await mergeSnapshots(existing, incoming, { codec, treeLevel });
      const destination = new MemoryDestination();
      await runRestore({ reader: existing, destination });
      const { problems } = await runRestore({ reader: incoming, destination, treeLevel });
      expect(counts.skipped).toBe(problems.length);
      const merged = new MemoryDestination();
      await runRestore({ reader, destination: merged });
      expect([merged.texts(), new Set(merged.entries.keys())]).toEqual([
        destination.texts(),
        new Set(destination.entries.keys()),
      ]);
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 150 });
});

test("tree level 3 keeps what the backup ignored or could not read, and all outside the subfolder", async () => {
  const existing = await readerOf({
    outside: "1",
    ...{ "in/gone/a": "2", "in/logs/a.log": "3", "in/logs/b": "4", "in/locked/a": "5" },
    ...{ "in/d/a.tmp": "6", "in/a.tmp": "7", "in/same": "8" },
  });
  const incoming = await readerOf(
    { locked: UNREADABLE, "d/.holdfastignore": "*.tmp", same: "8" },
    { excludes: ["*.log", "in"] },
  );
  const deleted = [];
  const onChange = ({ action, path }) => action === "delete" && deleted.push(path);
  const { reader } = await mergeSnapshots(existing, incoming, { codec, treeLevel: 3, under: "in", onChange });
  expect(deleted).toEqual(["in/a.tmp", "in/gone/a", "in/gone", "in/logs/b"]);
  const files = Object.entries(await contentsOf(reader)).filter(([, content]) => content !== "dir");
  expect(Object.fromEntries(files)).toEqual({
    ...{ outside: "1", "in/logs/a.log": "3", "in/locked/a": "5", "in/d/a.tmp": "6", "in/same": "8" },
    "in/d/.holdfastignore": "*.tmp",
  });
});

test("a merged snapshot remembers what either backup ignored", async () => {
  const [existing, incoming] = [
    await readerOf({ a: "1" }, { excludes: ["*.log"] }),
    await readerOf({ b: "2" }, { excludes: ["*.tmp"] }),
  ];
  const { reader } = await mergeSnapshots(existing, incoming, { codec });
  expect((await reader.root()).extra.excludes).toEqual(["*.tmp", "*.log"]);
});
