import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32, gzipSync } from "node:zlib";
import { strToU8, zipSync } from "fflate";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MemoryStore } from "../../testing/memory-store.ts";
import { codec, seededBytes } from "../../testing/primitives.ts";
import { contentsOf } from "../testing/packages.ts";
import { ArchiveSource } from "./source.ts";

const LIMITS = { maxBytes: 20_000_000, maxEntries: 20 };
const unpack = (bytes, limits) =>
  ArchiveSource.unpack(bytes, { name: "It", codec, crc32, ...LIMITS, ...limits });
const readerOf = async (bytes) =>
  (await new MemoryStore().backUp({}, { source: await unpack(bytes) })).reader;
const big = Buffer.from(seededBytes(9_000_000));
const x = strToU8("x");
let folder: string;
const tar = (...args) =>
  execFileSync("tar", ["-cf", "-", "-C", folder, ...args], { maxBuffer: 2 ** 26, stdio: "pipe" });

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), "holdfast-plain-"));
  mkdirSync(join(folder, "d"));
  writeFileSync(join(folder, "d/one"), "linked", { mode: 0o600 });
  linkSync(join(folder, "d/one"), join(folder, "two"));
  symlinkSync("d", join(folder, "link"));
  writeFileSync(join(folder, "big"), big);
  writeFileSync(join(folder, "holes"), "start");
  truncateSync(join(folder, "holes"), 300_000);
});
afterAll(() => rmSync(folder, { recursive: true }));

test("a tar is read plain, gzipped, padded with zeros, or in several gzip members", async () => {
  const plain = tar("--sparse", ".");
  const packed = gzipSync(plain, { level: 0 });
  const halves = [plain.subarray(0, 5000), plain.subarray(5000)].map((half) => gzipSync(half, { level: 0 }));
  const reader = await readerOf(plain);
  const { big: content, ...rest } = await contentsOf(reader);
  expect(content === big.toString("latin1")).toBe(true);
  expect(rest).toEqual({
    d: "dir",
    "d/one": "linked",
    two: "linked",
    link: "symlink",
    holes: "start".padEnd(300_000, "\0"),
  });
  expect(await reader.find("two")).toMatchObject({ mode: 0o600, linkGroup: "d/one" });
  for (const bytes of [packed, Buffer.concat([packed, Buffer.alloc(9000)]), Buffer.concat(halves)])
    expect((await readerOf(bytes)).rootId).toBe(reader.rootId);
});

test("a zip is read with its implied folders, modes, links and backslashes", async () => {
  const unix = (mode) => ({ os: 3, attrs: mode * 0x10000 });
  const reader = await readerOf(
    zipSync({
      "z/deep/a": [x, unix(0o100700)],
      "w\\b": x,
      "u\\b": [x, unix(0o100644)],
      l: [x, unix(0o120777)],
      e: new Uint8Array(),
    }),
  );
  expect(await contentsOf(reader)).toEqual({
    ...{ z: "dir", "z/deep": "dir", "z/deep/a": "x", w: "dir", "w/b": "x" },
    ...{ "u\\b": "x", l: "symlink", e: "" },
  });
  expect((await reader.find("z/deep/a")).mode).toBe(0o700);
});

test("bad archives are refused, naming the entry", async () => {
  const many = Object.fromEntries(Array.from({ length: 21 }, (_, at) => [`f${at}`, x]));
  const stored = Buffer.from(zipSync({ altered: strToU8("content") }, { level: 0 }));
  stored[stored.indexOf("content")] ^= 1;
  const lying = Buffer.from(zipSync({ liar: new Uint8Array(1e6) }));
  lying.writeUInt32LE(10, lying.indexOf("PK\x01\x02") + 24);
  const packed = gzipSync(tar("two", "big"), { level: 0 });
  for (const [bytes, message, limits] of [
    [zipSync({ "../up": x }), '"../up" leads outside'],
    [tar("--absolute-names", join(folder, "two")), 'two" leads outside'],
    [tar("link", "link/one"), '"link/one" lies below a link'],
    [zipSync({ "a/b": x, a: x }), '"a" is both'],
    [zipSync(many), '"f20" passes the limit of 20 entries'],
    [zipSync({ bomb: new Uint8Array(2e6) }), '"bomb" expands past the limit of 1.0 MB', { maxBytes: 1e6 }],
    [packed, '"big" expands past', { maxBytes: 1e6 }],
    [gzipSync(Buffer.alloc(3e6)), "expands past", { maxBytes: 1e6 }],
    [stored, '"altered" does not match its CRC'],
    [lying, '"liar" expands past its stated size'],
    [stored.subarray(0, 40), 'in or after "altered"'],
    [packed.subarray(0, 100_000), 'in or after "big", its gzip stream is truncated'],
    [packed.map((byte, at) => (at === 100_000 ? byte ^ 1 : byte)), "checksum is wrong"],
    [strToU8("just some text"), "no zip, tar or tar.gz"],
    [new Uint8Array(), "no zip, tar or tar.gz"],
  ])
    await expect(unpack(bytes, limits)).rejects.toThrow(message);
});
