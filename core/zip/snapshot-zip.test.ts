import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, readlinkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { unzipSync } from "fflate";
import { afterAll, expect, test } from "vitest";
import { fromText } from "../names.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { seededBytes } from "../testing/primitives.ts";
import { zipSnapshot } from "./snapshot-zip.ts";
import { describeWithPython, hasPython, hasUnzip, testWithUnzip } from "./testing/readers.ts";

const folder = mkdtempSync(join(tmpdir(), "holdfast-zip-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function zipOf(reader, parts = []) {
  const root = await reader.root();
  const entries = () => reader.walk(root, "");
  for await (const part of zipSnapshot({ reader, entries, crc32, defaultTime: 1e9 })) parts.push(part);
  return Buffer.concat(parts);
}

test.skipIf(!hasUnzip || !hasPython)(
  "other programs read names, modes, times, links and folders",
  async () => {
    const large = seededBytes(9_000_000);
    const { reader } = await new MemoryStore().backUp({
      "caf\xe9": "latin",
      empty: { dir: true, mode: undefined, mtime: undefined },
      large,
      link: { link: "large" },
      medium: large.subarray(0, 2_000_000),
      nothing: { content: "", mtime: { seconds: 86_401, nanos: 0 } },
      [fromText("süß/run")]: { content: "#!", mode: 0o750 },
    });
    const file = join(folder, "all.zip");
    writeFileSync(file, await zipOf(reader));
    expect(testWithUnzip(file)).toContain("No errors");
    expect(describeWithPython(file)).toMatchObject([
      { utf8: false, text: "latin" },
      { name: "empty/", mode: 0o40755, time: [2001, 9, 9, 1, 46, 40] },
      { name: "large", size: large.length, crc: crc32(large) },
      { name: "link", text: "large" },
      { name: "medium", size: 2_000_000 },
      { name: "nothing", time: [1980, 1, 1, 0, 0, 0] },
      { name: "süß/", utf8: true },
      { name: "süß/run", mode: 0o100750, text: "#!" },
    ]);
    execFileSync("unzip", ["-q", file, "large", "link", "nothing", "-d", folder]);
    expect(readFileSync(join(folder, "large")).equals(large)).toBe(true);
    expect(readlinkSync(join(folder, "link"))).toBe("large");
    expect(statSync(join(folder, "nothing")).mtimeMs).toBe(86_401_000);
  },
);

test("an empty snapshot gives an empty zip", async () => {
  expect(unzipSync(await zipOf((await new MemoryStore().backUp({})).reader))).toEqual({});
});

test("damage ends the stream with the file's name, and what was sent is no zip", async () => {
  const store = new MemoryStore();
  const { reader } = await store.backUp({ a: seededBytes(3_000_000, 1), b: seededBytes(3_000_000, 2) });
  const [pack] = store.packs.values();
  pack[5_500_000] ^= 1;
  const sent = [];
  await expect(zipOf(reader, sent)).rejects.toThrow(/"b" cannot be read.*damaged/);
  expect(Buffer.concat(sent).length).toBeGreaterThan(3_000_000);
  expect(() => unzipSync(Buffer.concat(sent))).toThrow("invalid zip");
});
