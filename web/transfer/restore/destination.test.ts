// Chromium's private file system tells all names apart and hides none, so a fake stands in for folders that do.
import { expect, test } from "vitest";
import { runRestore } from "../../../core/restore/restore.ts";
import { MemoryStore } from "../../../core/testing/memory-store.ts";
import { BrowserDestination } from "./destination.ts";
import { previewIntoFolder } from "./preview.ts";

/** One flat folder that ignores letter case. */
function foldingFolder(files, { canMove = true, failure = undefined } = {}) {
  const spelling = (name) => Object.keys(files).find((other) => other.toLowerCase() === name.toLowerCase());
  const handleOf = (name) => ({
    kind: "file",
    getFile: async () => new File([files[name]], name),
    async createWritable() {
      let text = "";
      const write = async (chunk) => {
        if (failure) throw failure;
        text += new TextDecoder().decode(chunk.data ?? chunk);
      };
      const close = async () => void Object.assign(files, { [name]: text });
      return Object.assign(new WritableStream({ write, close }), { write, close });
    },
    async move(to) {
      if (!canMove) throw new DOMException("", "NotSupportedError");
      files[spelling(to) ?? to] = files[name];
      delete files[name];
    },
  });
  return {
    async *[Symbol.asyncIterator]() {
      for (const name of Object.keys(files)) yield [name, handleOf(name)];
    },
    async getFileHandle(name, { create = false } = {}) {
      if (create && !spelling(name)) files[name] = "";
      if (!spelling(name)) throw new DOMException("", "NotFoundError");
      return handleOf(spelling(name));
    },
    removeEntry: async (name) => void delete files[spelling(name)],
  };
}

async function optionsFor(tree, root) {
  const { reader } = await new MemoryStore().backUp(tree);
  const { signal } = new AbortController();
  const compareFiles = async (files) => files.map(() => false);
  return { reader, destination: new BrowserDestination({ root, compareFiles, verified: new Map(), signal }) };
}

test.each([true, false])(
  "names that the folder merges are refused, not overwritten (can move: %s)",
  async (canMove) => {
    const files = { readme: "mine" };
    const options = await optionsFor(
      { A: "upper", README: "theirs", a: "lower" },
      foldingFolder(files, { canMove }),
    );
    const preview = await previewIntoFolder(options, () => {});
    expect(preview.keep.problems).toMatchObject([
      { path: "README", message: expect.stringContaining("case") },
    ]);
    const { problems } = await runRestore({ ...options, treeLevel: 3 });
    expect(problems.map(({ path }) => path)).toEqual(["README", "a", "readme"]);
    expect(files).toEqual({ readme: "mine", A: "upper" });
  },
);

test("a full disk ends the restore, and leaves old files whole and no new one empty", async () => {
  const files = { old: "before" };
  const root = foldingFolder(files, { failure: new DOMException("", "QuotaExceededError") });
  await expect(runRestore(await optionsFor({ fresh: "1", old: "after" }, root))).rejects.toThrow("no room");
  expect(files).toEqual({ old: "before" });
});
