import { execFileSync, spawnSync } from "node:child_process";
import {
  linkSync,
  lstatSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { restoreVolume } from "../../agent/volume/restore.ts";
import { encodeHeader } from "../../core/tar/header.ts";
import { describeTree, MIB, noise, pathsIn, writeTree } from "../command/testing/tree.ts";
import { fillVolume, sha256, startRig } from "./rig.ts";

const { access, proxy, folder, newKey, upload } = await startRig();
const hasBsdtar = spawnSync("bsdtar", ["--version"]).status === 0;
const clock = { now: () => 0, sleep: async () => {} };

const pack = (source: string, program = "tar", ...flags: string[]) =>
  execFileSync(program, [...flags, "-czf", "-", "-C", source, "."], {
    maxBuffer: 64 * MIB,
    env: { ...process.env, LC_ALL: "C.UTF-8" },
  });

/** Entries without content, which no tar program would write. */
const craft = (...entries: object[]) =>
  gzipSync(
    Buffer.concat([
      ...entries.map((entry) => encodeHeader({ kind: "file", size: 0, ...entry })),
      Buffer.alloc(1024),
    ]),
  );

async function expectRefused(key: string, code: string, message: RegExp) {
  const volume = folder({ "work/precious": "keep" });
  const before = describeTree(volume);
  await expect(restoreVolume({ access, key, clock, folder: volume })).rejects.toMatchObject({
    details: { code },
    message: expect.stringMatching(message),
  });
  expect(describeTree(volume)).toEqual(before);
}

test.for([
  ["tar", "gnu"],
  ["tar", "pax"],
  ["tar", "ustar"],
  ["bsdtar", "paxr"],
  ["bsdtar", "gnutar"],
])("restores what %s wrote as %s", async ([program, format], { skip }) => {
  skip(program === "bsdtar" && !hasBsdtar);
  const [source, target] = [fillVolume(folder(), format !== "ustar"), join(folder(), "not/there/yet")];
  await restoreVolume({
    access,
    key: await upload(pack(source, program, `--format=${format}`)),
    folder: target,
  });
  expect(describeTree(target)).toEqual(describeTree(source));
  expect(statSync(join(target, "bin/hard")).ino).toBe(statSync(join(target, "notes.txt")).ino);
});

test("makes an exact mirror of whatever was there, and writes through no link", async () => {
  const source = fillVolume(folder());
  const outside = folder({ run: "outside", shared: "ab" });
  const target = folder({
    ".hidden": "x",
    "extra/deep/file": "x",
    "empty/was a folder": "x",
    "empty folder": "was a file",
    "locked/extra": "x",
  });
  symlinkSync(outside, join(target, "bin"));
  symlinkSync(outside, join(target, "extra/link"));
  symlinkSync(join(outside, "run"), join(target, "mixed.bin"));
  linkSync(join(outside, "shared"), join(target, "notes.txt"));
  execFileSync("mkfifo", [join(target, "fifo")]);
  const before = describeTree(outside);
  const key = await upload(pack(source));
  await restoreVolume({ access, key, folder: target });
  expect([describeTree(target), describeTree(outside)]).toEqual([describeTree(source), before]);

  // The same size and time as before do not spare a file.
  writeTree(target, { "notes.txt": "HELLO" });
  execFileSync("touch", ["-d", "@1600000000", join(target, "notes.txt")]);
  await restoreVolume({ access, key, folder: target });
  expect(describeTree(target)).toEqual(describeTree(source));
});

test.each([[[]], [["--sparse"]]])("a hole takes no room, with the flags %j", async (flags) => {
  const [source, target] = [folder({ sparse: "head" }), folder()];
  truncateSync(join(source, "sparse"), 20 * MIB);
  writeFileSync(join(source, "sparse"), "middle", { flag: "a" });
  truncateSync(join(source, "sparse"), 30 * MIB);
  await restoreVolume({
    access,
    key: await upload(pack(source, "tar", "--format=pax", ...flags)),
    folder: target,
  });
  expect(describeTree(target)).toEqual(describeTree(source));
  expect(statSync(join(target, "sparse")).blocks * 512).toBeLessThan(MIB);
});

test("gives everything to the running user, makes missing parents, and lets a later entry win", async () => {
  const target = folder();
  const archive = craft(
    { path: "a/b/tool", mode: 0o6755, owner: { uid: 4242, gid: 4242 } },
    { path: "twice", kind: "symlink", target: "elsewhere" },
    { path: "./twice" },
  );
  await restoreVolume({ access, key: await upload(archive), folder: target });
  expect(pathsIn(target)).toEqual(["a", "a/b", "a/b/tool", "twice"]);
  expect(statSync(join(target, "a/b/tool"))).toMatchObject({ uid: process.getuid?.(), mode: 0o100755 });
  expect(lstatSync(join(target, "twice")).isFile()).toBe(true);
});

test("takes a .meta with a line break, CRLF or upper-case digits", async () => {
  const archive = pack(folder({ a: "content" }));
  const hash = sha256(archive);
  for (const meta of [`sha256:${hash}\n`, `sha256:${hash}\r\n`, `\ufeffsha256:${hash.toUpperCase()}`]) {
    const target = folder();
    await restoreVolume({ access, key: await upload(archive, meta), folder: target });
    expect(readFileSync(join(target, "a"), "utf8")).toBe("content");
  }
});

test("a missing archive, a missing .meta and a wrong hash each leave the volume untouched", async () => {
  const archive = craft({ path: "a" });
  await expectRefused(newKey(), "ARCHIVE_NOT_FOUND", /no archive/);
  await expectRefused(await upload(archive, null), "META_NOT_FOUND", /no \.meta/);
  await expectRefused(await upload(archive, `sha256:${"0".repeat(64)}`), "CHECKSUM_MISMATCH", /hashes to/);
  await expectRefused(await upload(archive, ""), "CHECKSUM_MISMATCH", /64 hex/);
});

test("an archive that is damaged under a matching hash leaves the volume untouched", async () => {
  const whole = pack(folder({ a: "x", b: noise(100_000) }));
  const wrongCrc = Buffer.from(whole);
  wrongCrc[whole.length - 6] ^= 1;
  const header = encodeHeader({ kind: "file", path: "a", size: 0 });
  for (const archive of [
    Buffer.from("not gzip"),
    Buffer.alloc(0),
    whole.subarray(0, 50_000),
    wrongCrc,
    gzipSync(noise(2000)),
    gzipSync(header),
  ])
    await expectRefused(await upload(archive), "TAR_EXTRACT_FAILED", /gzip|tar/);
});

test("an archive that reaches outside, or that no disk could hold, is refused", async () => {
  const outside = folder({ precious: "keep" });
  const before = describeTree(outside);
  const link = { kind: "symlink", path: "link", target: outside };
  for (const [message, ...entries] of [
    [/absolute/, { path: `${outside}/precious` }],
    [/\.\./, { path: "a/../../escaped" }],
    [/through the link/, link, { path: "link/precious" }],
    [/through the file/, { path: "a" }, { path: "a/b" }],
    [/absolute/, { kind: "hardlink", path: "a", target: `${outside}/precious` }],
    [/no earlier file/, link, { kind: "hardlink", path: "a", target: "link/precious" }],
    [/replace a folder/, { path: "link/a" }, link],
    [/replace a folder/, { ...link, path: "." }],
    [/impossible target/, { ...link, target: "" }],
    [/cannot store/, { path: "n".repeat(256) }],
    [/too long/, { path: `${"d/".repeat(2045)}f` }],
  ] as const)
    await expectRefused(await upload(craft({ path: "first" }, ...entries)), "TAR_EXTRACT_FAILED", message);
  expect(describeTree(outside)).toEqual(before);
});

test("a download that keeps dropping is S3_ACCESS_ERROR, and one that drops once is repeated", async () => {
  const source = folder({ a: noise(100_000) });
  const key = await upload(pack(source, "tar", "--format=pax"));
  let drops = Number.POSITIVE_INFINITY;
  proxy.fault = ({ method, url, cut }) =>
    method === "GET" && url.endsWith(".gz") && drops-- > 0 && cut("answer", 50_000);
  await expectRefused(key, "S3_ACCESS_ERROR", /dropped/);
  drops = 1;
  const target = folder();
  await restoreVolume({ access, key, clock, folder: target });
  expect(describeTree(target)).toEqual(describeTree(source));
});
