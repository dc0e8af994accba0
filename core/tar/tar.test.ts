import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { fromText } from "../names.ts";
import { seededBytes } from "../testing/primitives.ts";
import { checksumOf, paddingAfter } from "./entry.ts";
import { END_MARK_BYTES, encodeHeader } from "./header.ts";
import { readTar } from "./reader.ts";

const scratch = fs.mkdtempSync(join(tmpdir(), "holdfast-tar-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));
const env = { ...process.env, LC_ALL: "C.UTF-8" };
const isGnu = /GNU/.test(String(spawnSync("tar", ["--version"]).stdout));
const hasBsdtar = spawnSync("bsdtar", ["--version"]).status === 0;
const at = (folder, path) => Buffer.from(`${folder}/${path}`, "latin1");

const mtime = { seconds: 1_700_000_000, nanos: 123_456_789 };
const file = (path, text) => ({ kind: "file", path, size: text.length, text, mode: 0o640, mtime });
const LONG = "n".repeat(200);
const ENTRIES = [
  { kind: "dir", path: "empty", mode: 0o750, mtime },
  file("plain", "hello"),
  file(LONG, "x".repeat(512)),
  file(fromText("grüße"), "composed"),
  file(fromText("gru\u0308ße"), "decomposed"),
  file("latin\xe9", "short"),
  file(`${LONG}\xff`, "long"),
  { kind: "symlink", path: "link", target: `${LONG}/${LONG}` },
  { kind: "hardlink", path: "same", target: LONG, mode: 0o640, mtime },
];

function archiveOf(entries) {
  const parts = entries.flatMap(({ text = "", ...entry }) => [
    encodeHeader(entry),
    Buffer.from(text, "latin1"),
    new Uint8Array(paddingAfter(text.length)),
  ]);
  return Buffer.concat([...parts, new Uint8Array(END_MARK_BYTES)]);
}

async function membersOf(archive, step = 700) {
  const parts = Array.from({ length: Math.ceil(archive.length / step) }, (_, index) =>
    archive.subarray(index * step, (index + 1) * step),
  );
  const members = [];
  for await (const { entry, content } of readTar(parts)) {
    const bytes = Buffer.alloc(entry.size ?? 0);
    for await (const { offset, data } of content) bytes.set(data, offset);
    members.push(entry.kind === "file" ? { ...entry, text: bytes.toString("latin1") } : entry);
  }
  return members;
}

function extract(tool, entries) {
  const folder = fs.mkdtempSync(join(scratch, "out-"));
  execFileSync(tool, ["-xpf", "-", "-C", folder], { input: archiveOf(entries), env, stdio: "pipe" });
  return folder;
}

describe("writing", () => {
  it.for(["tar", "bsdtar"])("is read by %s", (tool, { skip }) => {
    skip(tool === "bsdtar" && !hasBsdtar);
    const folder = extract(tool, ENTRIES);
    expect(fs.readdirSync(folder, "latin1").sort()).toEqual(ENTRIES.map(({ path }) => path).sort());
    for (const entry of ENTRIES.filter(({ mode }) => mode)) {
      const stats = fs.statSync(at(folder, entry.path), { bigint: true });
      expect([Number(stats.mode) & 0o7777, stats.mtimeNs]).toEqual([entry.mode, 1_700_000_000_123_456_789n]);
      if (entry.text) expect(fs.readFileSync(at(folder, entry.path), "latin1")).toBe(entry.text);
    }
    expect(fs.readlinkSync(at(folder, "link"))).toBe(`${LONG}/${LONG}`);
    expect(fs.statSync(at(folder, "same")).ino).toBe(fs.statSync(at(folder, LONG)).ino);
  });

  it.runIf(isGnu)("gives GNU tar huge sizes, large ids and times before 1970", () => {
    const owner = { uid: 4_000_000_000, gid: 3_000_000 };
    const input = encodeHeader({ ...file("big", ""), size: 2 ** 34, owner });
    const listing = String(spawnSync("tar", ["-tvf", "-", "--numeric-owner"], { input }).stdout);
    expect(listing).toMatch(/4000000000\/3000000 +17179869184 /);
    const folder = extract("tar", [{ ...file("old", ""), mtime: { seconds: -2, nanos: 250_000_000 } }]);
    expect(fs.statSync(at(folder, "old"), { bigint: true }).mtimeNs).toBe(-1_750_000_000n);
  });

  it("round-trips any entry", async () => {
    const unit = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));
    const name = fc.string({ unit, minLength: 1, maxLength: 1100, size: "max" }).map((text) => `${text}x`);
    const id = fc.integer({ min: 0, max: 2 ** 32 - 1 });
    const entry = fc.record({
      kind: fc.constantFrom("symlink", "hardlink"),
      path: name,
      target: name,
      mode: fc.nat(0o7777),
      owner: fc.record({ uid: id, gid: id }),
      mtime: fc.record({
        seconds: fc.integer({ min: -(2 ** 40), max: 2 ** 40 }),
        nanos: fc.nat(999_999_999),
      }),
    });
    const property = fc.asyncProperty(entry, async (one) => {
      expect(await membersOf(archiveOf([one]))).toEqual([one]);
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe("reading", () => {
  const create = (tool, flags, folder) =>
    execFileSync(tool, [...flags, "-cf", "-", "-C", folder, "."], { env, stdio: "pipe", maxBuffer: 1e8 });
  const lacks = (tool) => (tool === "tar" ? !isGnu : !hasBsdtar);

  it.for([
    ["tar", "--format=gnu", "--label=volume"],
    ["tar", "--format=pax", "--pax-option=comment=global"],
    ["bsdtar", "--format=pax"],
    ["bsdtar", "--format=gnutar"],
  ])("takes what %s %s writes", async ([tool, ...flags], { skip }) => {
    skip(lacks(tool));
    const entries = ENTRIES.filter(({ text }) => text !== "decomposed");
    const members = await membersOf(create(tool, flags, extract("tar", entries)));
    const find = (path) => members.find((member) => member.path === `./${path}`);
    expect(members).toHaveLength(entries.length + 1);
    for (const { path, mtime, ...rest } of entries.filter(({ path }) => path !== LONG && path !== "same"))
      expect(find(path)).toMatchObject(rest);
    expect([find(LONG).kind, find("same").kind].sort()).toEqual(["file", "hardlink"]);
    expect(find("plain").mtime.nanos).toBe(flags[0] === "--format=pax" ? mtime.nanos : 0);
  });

  it.runIf(isGnu)("takes ustar prefixes, base 256 and global values", async () => {
    const path = `${"d".repeat(90)}/${"f".repeat(90)}`;
    const folder = extract("tar", [file(path, "deep")]);
    const last = async (...flags) => (await membersOf(create("tar", flags, folder))).at(-1);
    expect(await last("--format=ustar")).toMatchObject({ path: `./${path}`, text: "deep" });
    expect(await last("--format=gnu", "--owner=:4000000000", "--mtime=@-300")).toMatchObject({
      owner: { uid: 4_000_000_000 },
      mtime: { seconds: -300, nanos: 0 },
    });
    expect(await last("--format=pax", "--pax-option=gid=77")).toMatchObject({ owner: { gid: 77 } });
  });

  it.for([
    ["tar", "--format=gnu", "-S"],
    ["tar", "--sparse-version=0.0", "--format=pax", "-S"],
    ["tar", "--sparse-version=0.1", "--format=pax", "-S"],
    ["tar", "--sparse-version=1.0", "--format=pax", "-S"],
    ["bsdtar", "--format=pax"],
  ])("takes sparse files from %s %s", async ([tool, ...flags], { skip }) => {
    skip(lacks(tool));
    const folder = fs.mkdtempSync(join(scratch, "sparse-"));
    const handle = fs.openSync(at(folder, "holes"), "w");
    for (let index = 1; index <= 60; index++)
      fs.writeSync(handle, seededBytes(99, index), 0, 99, index * 32_768);
    fs.ftruncateSync(handle, 2_100_001);
    fs.closeSync(handle);
    const [, member] = await membersOf(create(tool, flags, folder));
    expect(member.path).toBe("./holes");
    expect(member.text === fs.readFileSync(at(folder, "holes"), "latin1")).toBe(true);
  });

  it("skips content that is not taken", async () => {
    const paths = [];
    for await (const { entry } of readTar([archiveOf(ENTRIES)])) paths.push(entry.path);
    expect(paths).toEqual(ENTRIES.map(({ path }) => path));
  });

  it("refuses truncation, wrong checksums, wiped headers and oversized ones", async () => {
    const archive = archiveOf(ENTRIES);
    for (let length = 0; length <= archive.length - END_MARK_BYTES; length += 256)
      await expect(membersOf(archive.subarray(0, length))).rejects.toThrow(/truncated/);
    await expect(membersOf(Buffer.from(archive).fill(1, 3, 4))).rejects.toThrow(/checksum/);
    await expect(membersOf(Buffer.from(archive).fill(0, 0, 512))).rejects.toThrow(/follows the end mark/);
    archive.write("77777777777", 124);
    archive.write(checksumOf(archive).toString(8).padStart(6, "0"), 148);
    await expect(membersOf(archive)).rejects.toThrow(/larger than 16 MiB/);
  });
});
