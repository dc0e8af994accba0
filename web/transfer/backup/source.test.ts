import { openAsBlob } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MemoryStore, readFile } from "../../../core/testing/memory-store.ts";
import { readFiles } from "../threads/read-files.ts";
import { sha256 } from "../threads/sha256.ts";
import { BrowserSource } from "./source.ts";

function backUp(listing, open) {
  const folder = {
    open,
    async *list() {
      yield listing;
    },
  };
  return new MemoryStore().backUp(
    {},
    { source: new BrowserSource(folder, undefined, (reads) => readFiles(reads, { chunkId: sha256 })) },
  );
}

test("a file that changed after it was listed is taken afresh, with its new size and time", async () => {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-source-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  // Like a browser's, this File can no longer be read once its file has changed.
  const take = async (text, lastModified) => {
    await writeFile(join(folder, "a"), text);
    return new File([await openAsBlob(join(folder, "a"))], "a", { lastModified });
  };
  const [stale, fresh] = [await take("old", 1000), await take("new and longer", 2000)];
  const listing = [
    { name: "a", item: stale },
    { name: "b", item: new File(["beside it"], "b") },
  ];
  const { reader, skipped } = await backUp(listing, async () => fresh);
  const text = async (path) => new TextDecoder().decode(await readFile(reader, await reader.find(path)));
  expect([await text("a"), await text("b"), skipped]).toEqual(["new and longer", "beside it", []]);
  expect((await reader.find("a")).mtime.seconds).toBe(2);
});

test("names that the browser garbles are reported, and never entered", async () => {
  const twin = { name: "twin", item: new File([], "twin") };
  const { summary } = await backUp([{ name: "", item: "folder" }, { name: "", item: "folder" }, twin, twin]);
  expect(summary).toMatchObject({ source_files: 1, source_dirs: 0, unreadable_entries: 3 });
});
