import { expect, test } from "vitest";
import { MemoryStore } from "../testing/memory-store.ts";
import { pathOfQuery } from "./entries.ts";
import { listFolder } from "./list.ts";
import { manyFiles, pagesOf } from "./testing/job.ts";

test("pages through a folder that spans many trees, in byte order", async () => {
  const tree = manyFiles(5000, (index) => `big/file-${index}`);
  const { reader } = await new MemoryStore().backUp(tree);
  const pages = await pagesOf((cursor) => listFolder(reader, "big", { cursor, limit: 1000 }));
  expect(pages.map((page) => page.length)).toEqual([1000, 1000, 1000, 1000, 1000]);
  expect(pages.flat().map((entry) => entry.path)).toEqual(Object.keys(tree).sort());
});

test("describes each kind, and reaches a name that is not UTF-8 by its raw path", async () => {
  const { reader } = await new MemoryStore().backUp({ "caf\xe9/a": "12345", link: { link: "target" } });
  const { items } = await listFolder(reader, "", { limit: 10 });
  expect(items).toMatchObject([
    { name: "caf\ufffd", kind: "dir", size: 5, mode: 0o755 },
    { name: "link", kind: "symlink", link_target: "target", modified_at: 1_700_000_000 },
  ]);
  const inner = await listFolder(reader, pathOfQuery({ raw_path: items[0].raw_path }), { limit: 10 });
  const file = await listFolder(reader, pathOfQuery({ raw_path: inner.items[0].raw_path }), { limit: 10 });
  expect(file).toEqual(inner);
  expect(file.items).toMatchObject([{ name: "a", kind: "file", size: 5 }]);
});

test("names a missing path, a foreign cursor and a doubled path", async () => {
  const { reader } = await new MemoryStore().backUp({ a: "" });
  await expect(listFolder(reader, "a/b", { limit: 1 })).rejects.toThrow('The snapshot has no "a/b".');
  await expect(listFolder(reader, "", { limit: 1, cursor: "!" })).rejects.toThrow("cursor:");
  expect(() => pathOfQuery({ path: "a", raw_path: "YQ" })).toThrow("not both");
});
