import { describe, expect, it } from "vitest";
import { HoldfastError } from "../errors.ts";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { seededBytes } from "../testing/primitives.ts";
import { previewRestore, runRestore } from "./restore.ts";

const MIB = 1024 * 1024;

/** Restores `tree` over `existing`, and checks on the way that the preview told the truth. */
async function restore(tree, existing, options = {}, backupOptions = {}) {
  const { reader } = await new MemoryStore().backUp(tree, backupOptions);
  const destination = new MemoryDestination(existing);
  const preview = await previewRestore({ reader, destination, ...options });
  expect(destination.writes).toEqual([]);
  const summary = await runRestore({ reader, destination, ...options });
  expect(summary).toEqual(preview);
  return {
    summary,
    destination,
    texts: destination.texts(),
    skipped: summary.problems.map((problem) => problem.path),
  };
}

describe("tree levels", () => {
  const tree = { added: "new", differs: "new", same: "same", "was-folder": "new", "was-file/inner": "new" };
  const existing = {
    differs: "old",
    same: "same",
    "was-folder/inner": "old",
    "was-file": "old",
    extra: "old",
    "extras/deep/file": "old",
  };

  it("1 replaces files, writes only what differs, and removes nothing", async () => {
    const { texts, skipped, destination } = await restore(tree, existing);
    expect(texts).toEqual({ ...existing, added: "new", differs: "new" });
    expect(skipped).toEqual(["was-file", "was-folder"]);
    expect(destination.writes).toEqual(["added", "differs"]);
  });

  it("2 lets a file and a folder replace each other", async () => {
    expect((await restore(tree, existing, { treeLevel: 2 })).texts).toEqual({
      ...tree,
      extra: "old",
      "extras/deep/file": "old",
    });
  });

  it.each([
    ["small", 1000],
    ["large", 4 * MIB],
  ])("2 leaves a folder alone when the %s file for its place cannot be read", async (_, size) => {
    const store = new MemoryStore();
    const { reader } = await store.backUp({ place: seededBytes(size) });
    const [pack] = store.packs.values();
    pack.fill(0, 500, 509);
    const destination = new MemoryDestination({ "place/inner": "the only copy" });
    const { problems } = await runRestore({ reader, destination, treeLevel: 2, windowBytes: 3 * MIB });
    expect(problems).toMatchObject([{ path: "place", reason: "damaged" }]);
    expect(destination.texts()).toEqual({ "place/inner": "the only copy" });
  });

  it("2 makes way for a further link to a file", async () => {
    const link = { content: "shared", inode: "7" };
    const { destination } = await restore({ a: link, b: link }, { "b/inner": "old" }, { treeLevel: 2 });
    expect(destination.texts()).toEqual({ a: "shared", b: "shared" });
    expect(destination.entries.get("b")).toBe(destination.entries.get("a"));
  });

  it("3 mirrors", async () => {
    const { texts, destination } = await restore(tree, existing, { treeLevel: 3 });
    expect(texts).toEqual(tree);
    expect(destination.entries.has("extras")).toBe(false);
  });

  it("3 spares what the backup ignored or could not read", async () => {
    const source = { "sub/.holdfastignore": "*.log", locked: { kind: "unreadable", message: "denied" } };
    const spared = { "locked/a": "1", "sub/new.log": "2", "sub/gone/deep.log": "3", "cache/a": "4" };
    const { texts } = await restore(
      source,
      { ...spared, "top.log": "x", "sub/gone/other": "x" },
      { treeLevel: 3 },
      { excludes: ["/cache"] },
    );
    expect(texts).toEqual({ ...spared, "sub/.holdfastignore": "*.log" });
  });

  it("3 deletes nothing after an incomplete restore, nor what a preview did not show", async () => {
    const { reader } = await new MemoryStore().backUp({ readme: "new" });
    const merging = new MemoryDestination({ README: "the only copy" }, (path) => path.toLowerCase());
    expect((await runRestore({ reader, destination: merging, treeLevel: 3 })).problems).toHaveLength(2);
    expect(merging.texts()).toEqual({ README: "the only copy" });

    const destination = new MemoryDestination({ shown: "1", unseen: "2" });
    await runRestore({ reader, destination, treeLevel: 3, mayRemove: ({ path }) => path === "shown" });
    expect(destination.texts()).toEqual({ readme: "new", unseen: "2" });
  });
});

describe("a part of a snapshot", () => {
  const tree = { "a/x.txt": "1", "a/y.bin": "2", "b/c/z.txt": "3", "d/w.bin": "4" };

  it("is chosen by patterns, which make only the folders that they need", async () => {
    const { texts, destination } = await restore(
      tree,
      { "old.bin": "kept", "old.txt": "gone" },
      { includes: ["*.txt"], treeLevel: 3 },
    );
    expect(texts).toEqual({ "a/x.txt": "1", "b/c/z.txt": "3", "old.bin": "kept" });
    expect(destination.entries.has("d")).toBe(false);
    expect((await restore(tree, {}, { includes: ["/b"] })).texts).toEqual({ "b/c/z.txt": "3" });
  });

  it("is chosen by folder", async () => {
    expect((await restore(tree, {}, { from: "b" })).texts).toEqual({ "c/z.txt": "3" });
  });

  it("that does not exist is an error", async () => {
    await expect(restore(tree, {}, { includes: ["*.doc"] })).rejects.toThrow(
      'Nothing in the snapshot matches "*.doc"',
    );
    await expect(restore(tree, {}, { from: "a/x.txt" })).rejects.toThrow("has no folder");
  });
});

describe("links", () => {
  it("are never written through, also where the destination merges names", async () => {
    const { reader } = await new MemoryStore().backUp({
      A: { link: "/outside" },
      "a/file": "1",
      "b/file": "2",
    });
    const destination = new MemoryDestination({ b: { kind: "symlink", target: "/outside" } }, (path) =>
      path.toLowerCase(),
    );
    const { problems } = await runRestore({ reader, destination });
    expect(problems.map((problem) => problem.path)).toEqual(["a", "b"]);
    expect(destination.writes).toEqual(["A"]);
  });

  it("to one file become one again, or get the content when that cannot be", async () => {
    const link = { content: "shared", inode: "7" };
    const { destination } = await restore({ a: link, "b/c": link }, {});
    expect(destination.entries.get("b/c")).toBe(destination.entries.get("a"));
    expect((await restore({ a: link, "b/c": link }, {}, { includes: ["c"] })).texts).toEqual({
      "b/c": "shared",
    });

    const { reader } = await new MemoryStore().backUp({ a: link, b: link });
    const refusing = new MemoryDestination();
    refusing.writeHardLink = () => Promise.reject(new HoldfastError("entry_refused", "no links here"));
    expect((await runRestore({ reader, destination: refusing })).problems).toEqual([]);
    expect(refusing.texts()).toEqual({ a: "shared", b: "shared" });
  });
});

describe("a damaged snapshot", () => {
  it.each([
    ["altered", (_store, _hash, pack) => pack.fill(0, 5 * MIB, 5 * MIB + 9), "does not match its id"],
    ["truncated", (store, hash, pack) => store.packs.set(hash, pack.slice(0, 5 * MIB)), "is truncated"],
    ["missing", (store, hash) => store.packs.delete(hash), "is missing"],
  ])(
    "with a pack that is %s delivers the rest, names the loss, and spoils nothing",
    async (_, harm, cause) => {
      const store = new MemoryStore();
      const { reader } = await store.backUp(new MemorySource({ big: seededBytes(10 * MIB), small: "fine" }));
      const [[hash, pack]] = store.packs;
      harm(store, hash, pack);
      const destination = new MemoryDestination({ big: "the older file" });
      const { problems } = await runRestore({ reader, destination, windowBytes: 3 * MIB });
      expect(problems).toMatchObject([
        { path: "big", reason: "damaged", message: expect.stringContaining(cause) },
      ]);
      expect(problems[0].message).toContain(hash);
      expect(destination.texts()).toEqual({ big: "the older file", small: "fine" });
    },
  );
});
