import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { createCodec } from "../format/codec.ts";
import { fromText } from "../names.ts";
import { storeFailure } from "../stores/store.ts";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore, readFile } from "../testing/memory-store.ts";
import { primitives, seededBytes } from "../testing/primitives.ts";
import { verifySnapshot } from "../verify/verify.ts";
import { FORMATS, identity, MemoryFolder, MIB } from "./testing/memory-folder.ts";

const hasZstd = spawnSync("zstd", ["--version"]).status === 0;
const LONG = "n".repeat(250);
const large = seededBytes(17 * MIB + 5);

/** Unpacks with the documented command, and gives a function from a path to its place. */
function untar(folder) {
  const scratch = fs.mkdtempSync(join(tmpdir(), "holdfast-folder-"));
  onTestFinished(() => fs.rmSync(scratch, { recursive: true }));
  for (const key of folder.keys("payload.")) fs.writeFileSync(join(scratch, key), folder.objects.get(key));
  const cwd = join(scratch, "out");
  fs.mkdirSync(cwd);
  execFileSync("sh", ["-c", "cat ../payload.part* | tar --zstd -xp"], { cwd, stdio: "pipe" });
  return (path) => Buffer.from(`${cwd}/${path}`, "latin1");
}

/** What plain tools find in a copy of a flat folder. */
function plainHashes(format, folder) {
  if (format === "raw_tree_v1")
    return hashes(folder.keys("data/").map((key) => [key.slice(5), folder.objects.get(key)]));
  const at = untar(folder);
  return hashes(fs.readdirSync(at("")).map((name) => [name, fs.readFileSync(at(name))]));
}

describe("archive_v1", () => {
  it.runIf(hasZstd)("unpacks exactly with tar", async () => {
    const mtime = { seconds: 1_600_000_000, nanos: 123_456_789 };
    const linked = { content: large, inode: "1", stamp: "same" };
    const source = new MemorySource({
      empty: { dir: true, mode: 0o710, mtime },
      docs: { dir: true, mode: 0o750, mtime },
      [`docs/${LONG}/${LONG}`]: { content: "deep", mode: 0o600, mtime },
      [fromText("grüße")]: "text",
      "latin\xe9": "bytes",
      [`${LONG}\xff`]: "long bytes",
      nothing: "",
      link: { link: `docs/${LONG}` },
      one: { content: "twice", inode: "2" },
      two: { content: "twice", inode: "2" },
      large: linked,
      "large too": linked,
    });
    const { folder, summary } = await new MemoryFolder().backUp("archive_v1", source);
    const at = untar(folder);
    const stat = (path) => fs.lstatSync(at(path), { bigint: true });
    const files = source.files();
    expect(hashes([...files.keys()].map((path) => [path, fs.readFileSync(at(path))]))).toEqual(hashes(files));
    expect(fs.readdirSync(at(""), "latin1").sort()).toEqual(
      (await source.list("")).map(({ name }) => name).sort(),
    );
    for (const [path, mode] of Object.entries({
      empty: 0o710n,
      docs: 0o750n,
      [`docs/${LONG}/${LONG}`]: 0o600n,
    }))
      expect([stat(path).mode & 0o7777n, stat(path).mtimeNs]).toEqual([mode, 1_600_000_000_123_456_789n]);
    expect(fs.readlinkSync(at("link"))).toBe(`docs/${LONG}`);
    expect([stat("two").ino, stat("large too").ino]).toEqual([stat("one").ino, stat("large").ino]);
    expect(summary.transfer_bytes).toBeLessThan(18 * MIB);
    for (const key of folder.keys("payload."))
      expect(folder.objects.get(key).length).toBeLessThanOrEqual(16 * MIB);
  });

  it("reads a range without the rest of the payload", async () => {
    const { folder, reader } = await new MemoryFolder().backUp("archive_v1", { large });
    const part = await readFile(reader, await reader.find("large"), 12 * MIB, 12 * MIB + 9);
    expect([...part]).toEqual([...large.subarray(12 * MIB, 12 * MIB + 9)]);
    expect(folder.bytesRead).toBeLessThan(5 * MIB);
  });

  it.runIf(hasZstd)("is valid where the compressor refuses its input", async () => {
    const codec = createCodec({ ...primitives, compress: () => expect.fail() });
    const source = new MemorySource({ file: seededBytes(3 * MIB) });
    const { folder, reader } = await new MemoryFolder().backUp("archive_v1", source, { codec });
    expect(plainHashes("archive_v1", folder)).toEqual(hashes(source.files()));
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });
});

describe("raw_tree_v1", () => {
  it("keeps the names that any store can hold, and escapes the others", async () => {
    const names = ["100% a+b?.txt", "DIR/a", "README", "Readme", "Readme~1", "dir/a", "empty", "line\nbreak"];
    names.push("latin\xe9", "latin%E9", ".htaccess", "back\\slash", "\xff".repeat(255), "~long");
    names.push(fromText("e\u0301"), fromText("\u00e9"), `${LONG}/${LONG}/${LONG}/deep`);
    const source = new MemorySource(
      Object.fromEntries(names.map((name) => [name, name === "empty" ? "" : name])),
    );
    const { folder, reader } = await new MemoryFolder().backUp("raw_tree_v1", source);
    const stored = [
      "100% a+b?.txt",
      "DIR/a",
      "README",
      "Readme~1",
      "Readme~1~2",
      "dir~3/a",
      "empty",
      "line%0Abreak",
    ];
    stored.push("latin%E9", "latin%E9~4", "%2Ehtaccess", "back%5Cslash", "~long~5", "e\u0301", "\u00e9~6");
    stored.push(`${"%FF".repeat(77).slice(0, 230)}~7`, "~long/1-deep");
    expect(folder.keys("data/")).toEqual(stored.map((name) => `data/${name}`).sort());
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
  });
});

describe.each(FORMATS)("a backup in %s", (format) => {
  const longer = seededBytes(25 * MIB, 3);
  const EVENTS = {
    "changes once": (source, read) => read === 4 && source.set("big", seededBytes(9 * MIB, 2)),
    "becomes small": (source, read) => read === 4 && source.set("big", "small"),
    "keeps shrinking": (source, read) => source.set("big", longer.subarray(0, 12 * MIB - read * 1000)),
    vanishes: (source, read) => read === 4 && source.delete("big"),
    "turns unreadable": (_source, read) => read >= 4 && { kind: "unreadable", message: "I/O error" },
  };

  it.runIf(hasZstd).each(Object.keys(EVENTS))(
    "agrees with chunked_v1 when a large file %s",
    async (event) => {
      const sourceOf = () => {
        const source = new MemorySource({ a: "before", big: longer, z: "after" });
        let reads = 0;
        source.beforeRead = (path) => path === "big" && EVENTS[event](source, ++reads);
        return source;
      };
      const chunked = await new MemoryStore().backUp(sourceOf());
      const { folder, reader, root, skipped } = await new MemoryFolder().backUp(format, sourceOf());
      expect([root, skipped]).toEqual([chunked.root, chunked.skipped]);
      const expected = await restoredHashes(chunked.reader);
      expect((await verifySnapshot(reader, { readData: true })).problems).toEqual([]);
      // An upload of known length can only be filled up.
      if (format === "raw_tree_v1" && event === "keeps shrinking") expected.big = expect.any(String);
      expect(plainHashes(format, folder)).toEqual(expected);
    },
  );

  it("claims the folder first, completes it last, and counts what it stored", async () => {
    const folder = new MemoryFolder();
    let claim: unknown;
    folder.beforePut = (key) => {
      if (key === "index.json") claim = JSON.parse(folder.text("manifest.json"));
    };
    const { stored_bytes, root, summary } = await folder.backUp(format, { a: "1" }, { endedAt: 7 });
    expect(claim).toEqual({ format, version: 1, job_id: "job", run_id: "run" });
    expect([folder.puts[0], ...folder.puts.slice(-2)]).toEqual([
      "manifest.json",
      "manifest.json",
      "complete.json",
    ]);
    expect(JSON.parse(folder.text("manifest.json"))).toMatchObject({
      ...identity,
      root,
      summary,
      ended_at: 7,
    });
    const total = [...folder.objects.values()].reduce((sum, bytes) => sum + bytes.length, 0);
    expect(stored_bytes).toBe(total - folder.objects.get("complete.json").length);
    expect(JSON.parse(folder.text("complete.json")).stored_bytes).toBe(stored_bytes);
  });

  it.each(["fails", "is cancelled"])("is never complete when any write %s", async (fault) => {
    const tree = { a: "1", big: new Uint8Array(9 * MIB), z: "2" };
    const { puts } = (await new MemoryFolder().backUp(format, tree)).folder;
    for (let step = 1; step <= puts.length - (fault === "fails" ? 0 : 1); step++) {
      const folder = new MemoryFolder();
      const stop = new AbortController();
      folder.beforePut = () => {
        if (folder.puts.length !== step) return;
        if (fault === "fails") throw storeFailure("network", "The line is down.");
        stop.abort();
      };
      await expect(folder.backUp(format, tree, { signal: stop.signal })).rejects.toMatchObject({
        code: fault === "fails" ? "store_failed" : "cancelled",
      });
      expect([folder.objects.has("complete.json"), folder.putsUnderWay]).toEqual([false, 0]);
    }
  });

  it("writes over its own stump, and nothing else", async () => {
    const { folder } = await new MemoryFolder().backUp(format, { a: "1" });
    await expect(folder.backUp(format, { a: "2" })).rejects.toThrow(/already holds a complete copy/);
    folder.objects.delete("complete.json");
    const other = { identity: { ...identity, run_id: "other" } };
    await expect(folder.backUp(format, { a: "2" }, other)).rejects.toThrow(/another run's/);
    const { reader } = await folder.backUp(format, { a: "3" });
    expect(await restoredHashes(reader)).toEqual({ a: primitives.sha256("3") });
  });
});
