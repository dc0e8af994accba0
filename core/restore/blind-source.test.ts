import { expect, test } from "vitest";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { runRestore } from "./restore.ts";

test("mirroring a browser's snapshot spares all that the browser could not see", async () => {
  const source = Object.assign(new MemorySource({ a: "1" }), {
    root: async () => ({}),
    blindSpot: { caveat: "", patterns: ["*.lnk"] },
  });
  const { reader } = await new MemoryStore().backUp(source);
  const link = { kind: "symlink", target: "a" };
  const destination = new MemoryDestination({ "b.lnk": "", "caf\xe9/inner": "", extra: "", link });
  await runRestore({ reader, destination, treeLevel: 3 });
  expect([...destination.entries.keys()].sort()).toEqual([
    "",
    "a",
    "b.lnk",
    "caf\xe9",
    "caf\xe9/inner",
    "link",
  ]);
});

test("mirroring deletes no folder on the word of a source that may hide folders", async () => {
  const source = Object.assign(new MemorySource({ "seen/a": "1" }), {
    blindSpot: { caveat: "", patterns: [], hidesFolders: true },
  });
  const { reader } = await new MemoryStore().backUp(source);
  const destination = new MemoryDestination({ "seen/extra": "", "seen/hidden/inner": "2" });
  await runRestore({ reader, destination, treeLevel: 3 });
  expect(destination.texts()).toEqual({ "seen/a": "1", "seen/hidden/inner": "2" });
});
