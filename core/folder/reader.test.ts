import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { runRestore } from "../restore/restore.ts";
import { storeFailure } from "../stores/store.ts";
import { hashes, MemoryDestination, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { codec, primitives, seededBytes } from "../testing/primitives.ts";
import { verifySnapshot } from "../verify/verify.ts";
import { encodeDocument } from "./documents.ts";
import { FlatTrees } from "./flat-trees.ts";
import { FORMATS, identity, MemoryFolder } from "./testing/memory-folder.ts";
import { FolderWriter } from "./writer.ts";

const source = new MemorySource({
  a: seededBytes(900, 1),
  "d/b": seededBytes(700, 2),
  "d/same": seededBytes(900, 1),
  "d/\xff": "odd",
  link: { link: "a" },
});

function linesOf(folder) {
  return Buffer.from(primitives.decompress(folder.objects.get("entries.jsonl.zst"), 1e6));
}

/** Replaces the entries, and makes every hash above them fit. */
function forge(folder, lines, changes = {}) {
  const put = (key, bytes) => {
    folder.objects.set(key, new Uint8Array(bytes));
    return { size: bytes.length, sha256: primitives.sha256(bytes) };
  };
  const edit = (key, fields) => put(key, encodeDocument({ ...JSON.parse(folder.text(key)), ...fields }));
  const { size, sha256 } = put("entries.jsonl.zst", primitives.compress(lines));
  const index = edit("index.json", { entries: [{ sha256, frame: [size, Buffer.byteLength(lines)] }] });
  edit("complete.json", { manifest_sha256: edit("manifest.json", { index, ...changes }).sha256 });
  return folder;
}

/** Each file is restored exactly or named as damaged, unless the whole copy is refused. */
async function expectNoWrongBytes(reader) {
  const destination = new MemoryDestination();
  const result = await runRestore({ reader, destination }).catch((error) => error);
  if (result instanceof Error) expect(result.code).toBe("data_damaged");
  else expect(destination.files().size + result.problems.length).toBe(source.files().size);
  expect(hashes(source.files())).toMatchObject(hashes(destination.files()));
}

describe.each(FORMATS)("reading %s", (format) => {
  const backUp = () => new MemoryFolder().backUp(format, source);

  it("refuses a folder that is incomplete, another snapshot, too new or too large", async () => {
    const { folder, root } = await backUp();
    await expect(folder.reader("0".repeat(64)).root()).rejects.toThrow(/another snapshot/);
    const newer = forge(folder.clone(), linesOf(folder), { version: 2 });
    await expect(newer.reader(root).root()).rejects.toThrow(/Upgrade Holdfast/);
    for (const maxEntries of [2, 6])
      await expect(folder.reader(root, { maxEntries }).root()).rejects.toThrow(/Use the holdfast command/);
    expect((await folder.reader(root, { maxEntries: 7 }).root()).size).toBe(2503);
    folder.objects.delete("complete.json");
    await expect(folder.reader(root).root()).rejects.toThrow(/no complete\.json/);
  });

  it("restores when the first write of the manifest lands last", async () => {
    const { folder, root } = await backUp();
    const claim = { format, version: 1, job_id: identity.job_id, run_id: identity.run_id };
    folder.objects.set("manifest.json", encodeDocument(claim));
    expect(await restoredHashes(folder.reader(root))).toEqual(hashes(source.files()));
    folder.objects.set("manifest.json", encodeDocument({ ...claim, run_id: "other" }));
    await expect(folder.reader(root).root()).rejects.toThrow(/manifest\.json is damaged/);
  });

  it("is lazy, and tries again after the store failed", async () => {
    const { folder, reader } = await backUp();
    expect(folder.bytesRead).toBe(0);
    const { get } = folder;
    folder.get = () => Promise.reject(storeFailure("network", "The line is down."));
    await expect(reader.root()).rejects.toMatchObject({ code: "store_failed" });
    folder.get = get;
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });

  it("notices any changed, cut or missing object, and delivers no wrong byte", async () => {
    const { folder, root } = await backUp();
    const keys = fc.constantFrom(...folder.objects.keys());
    const faults = fc.constantFrom("flip", "cut", "remove");
    const property = fc.asyncProperty(keys, faults, fc.nat(), async (key, fault, place) => {
      const copy = folder.clone();
      const bytes = copy.objects.get(key);
      if (fault === "flip") bytes[place % bytes.length] ^= 1 << (place % 7);
      else if (fault === "cut") copy.objects.set(key, bytes.slice(0, place % bytes.length));
      else copy.objects.delete(key);
      await expectNoWrongBytes(copy.reader(root));
      const { problems } = await verifySnapshot(copy.reader(root), { readData: true });
      // Nothing vouches for its white space or its count of bytes.
      if (key !== "complete.json") expect(problems).not.toEqual([]);
    });
    await fc.assert(property, { seed: 5, numRuns: 150 });
  });

  it("delivers no wrong byte for entries that were changed along with their hashes", async () => {
    const { folder, root } = await backUp();
    const bytes = fc.constantFrom(...Buffer.from('019af-./"{}[],\n'));
    const property = fc.asyncProperty(fc.nat(), bytes, async (place, byte) => {
      const lines = linesOf(folder);
      lines[place % lines.length] = byte;
      await expectNoWrongBytes(forge(folder.clone(), lines).reader(root));
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it.each([
    ['"path":"link"', '"path":".."', /not allowed/],
    ['"path":"d/b"', '"path":"e/b"', /out of place/],
    ['"mode":420', '"mode":421', /does not give the snapshot's root/],
    ['"size":900', '"size":901', /do not add up/],
    ['"chunks"', '"offset":1000000000,"stored":"../../x","chunks"', /outside the payload/],
  ])("names the fault when %s becomes %s", async (before, after, message) => {
    const { folder, root } = await backUp();
    forge(folder, String(linesOf(folder)).replace(before, after));
    await expect(folder.reader(root).root()).rejects.toMatchObject({
      code: "data_damaged",
      message: expect.stringMatching(message),
    });
  });

  it("reads back a file whose chunks fill many lines and frames", async () => {
    const folder = new MemoryFolder();
    const writer = new FolderWriter({ store: folder, format, identity, codec }, () => {});
    const trees = new FlatTrees(codec);
    const data = seededBytes(4 * 9000);
    const chunks = Array.from({ length: 9000 }, (_, index) => ({
      id: primitives.sha256(data.subarray(index * 4, index * 4 + 4)),
      size: 4,
    }));
    let root = "";
    await writer.run(async () => {
      for (const entry of [
        { kind: "dir", name: "" },
        { kind: "file", name: "many", size: data.length, chunks },
      ]) {
        if (entry.kind === "file") await writer.write(data);
        await writer.addEntry(entry.name, entry);
        await trees.add(entry.name, entry);
      }
      root = await trees.finish();
      return { root, summary: { source_files: 1, source_dirs: 0, source_bytes: data.length }, ended_at: 2 };
    });
    expect(JSON.parse(folder.text("index.json")).entries.length).toBeGreaterThan(1);
    expect(await restoredHashes(folder.reader(root))).toEqual({ many: primitives.sha256(data) });
  });
});

it("takes shared content from another file when the first is lost", async () => {
  const { folder, reader } = await new MemoryFolder().backUp("raw_tree_v1", source);
  folder.objects.delete("data/a");
  expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
});
