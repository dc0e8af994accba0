import { expect, test } from "vitest";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { seededBytes } from "../testing/primitives.ts";
import { snapshotBaseline } from "./snapshot-baseline.ts";

const STARTED_AT = 1_800_000_000;
const at = (seconds, nanos) => ({ content: "x", mtime: { seconds, nanos } });

test("spares the files whose size and millisecond match, also one with lists of chunks", async () => {
  const store = new MemoryStore();
  const common = { "a/b/same": "1", "a/c/same": "2", huge: seededBytes(45_000_000) };
  const first = await store.backUp({ ...common, fine: at(5, 123_900_000), later: at(5, 0), size: "1" });
  expect((await first.reader.find("huge")).content.depth).toBe(1);
  const source = new MemorySource({ ...common, fine: at(5, 123e6), later: at(5, 1e6), size: "12" });
  const second = await store.backUp(source, { baseline: snapshotBaseline(first.reader, STARTED_AT) });
  expect(source.reads).toEqual(["later", "size"]);
  expect(await restoredHashes(second.reader)).toEqual(hashes(source.files()));
});

test("does not trust a file that was unstable, or written around the time of its backup", async () => {
  const store = new MemoryStore();
  const tree = {
    coarse: at(STARTED_AT - 2, 0),
    during: at(STARTED_AT, 1e6),
    old: at(STARTED_AT - 1, 1e6),
    shaky: "x",
  };
  const shaking = new MemorySource(tree);
  shaking.beforeRead = (path) => path === "shaky" && shaking.set(path, "y");
  const { reader } = await store.backUp(shaking);
  const source = new MemorySource(tree);
  await store.backUp(source, { baseline: snapshotBaseline(reader, STARTED_AT) });
  expect(source.reads).toEqual(["coarse", "during", "shaky"]);
});

test("a snapshot that cannot be read only costs the reading", async () => {
  const lost = new MemoryStore();
  const { reader } = await lost.backUp({ "d/a": "1" });
  lost.packs.clear();
  const { summary } = await new MemoryStore().backUp(
    { "d/a": "1" },
    { baseline: snapshotBaseline(reader, STARTED_AT) },
  );
  expect(summary).toMatchObject({ source_files: 1, read_files: 1 });
});
