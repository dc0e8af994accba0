import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { strToU8, unzipSync, Zip, ZipDeflate, zipSync } from "fflate";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { smallTree } from "../browse/testing/trees.ts";
import { indexText, readIndex } from "../patch/index-text.ts";
import { bytesOf, digests as codec, hashOf, textOf } from "../patch/testing/indexes.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { seededBytes } from "../testing/primitives.ts";
import { blobInput } from "../zip/input.ts";
import { hasUnzip, testWithUnzip } from "../zip/testing/readers.ts";
import { assemble } from "./assemble.ts";
import { planImport } from "./import.ts";
import { contentsOf, exportZip, indexAt, openZips } from "./testing/packages.ts";

const store = new MemoryStore();
const TREE = {
  "big.bin": seededBytes(1_300_000),
  "a=b\n/\xff\xfe": { content: "odd", owner: { uid: 7, gid: 8 }, mtime: { seconds: -5, nanos: 1 } },
  "d/.holdfastignore": "*.tmp",
  "d/one": { content: "linked", inode: "1" },
  "d/two": { content: "linked", inode: "1" },
  empty: "",
  hollow: { dir: true },
  link: { link: "/\xff=%" },
  locked: { content: "", kind: "unreadable", message: "no" },
};
const [snapshots, zips] = [[], []];
const namesIn = (zip) => Object.keys(unzipSync(zip));
const infoOf = (zip) => JSON.parse(String(Buffer.from(unzipSync(zip)["pkg/pkg_info.json"])));
const rootOf = async (inputs, options) =>
  (await assemble(await openZips(inputs), { codec, ...options })).rootId;
const refusal = (code, text) => ({ code, message: expect.stringContaining(text) });

beforeAll(async () => {
  for (const more of [
    {},
    { second: "second" },
    { second: "second", third: "third!", copy: TREE["big.bin"] },
  ]) {
    const snapshot = await store.backUp({ ...TREE, ...more }, { excludes: ["*.log"] });
    const base = snapshots.at(-1) && indexAt(snapshots.length - 1, snapshots.at(-1));
    zips.push(await exportZip(indexAt(snapshots.length, snapshot), base));
    snapshots.push(snapshot);
  }
});

test("packages in any order give the very snapshot, with its content", async () => {
  expect(await rootOf([zips[0]])).toBe(snapshots[0].root);
  for (const order of ["012", "021", "120", "210", "2102"])
    expect(await rootOf([...order].map((at) => zips[at]))).toBe(snapshots[2].root);
  const files = zips.map((zip) => blobInput("picked.zip", new Blob([zip])));
  expect(await contentsOf(await assemble(await openZips(files), { codec }))).toEqual(
    await contentsOf(snapshots[2].reader),
  );
});

test("each file is named by its hash, and pkg_info.json counts them", () => {
  for (const zip of zips) {
    const { "pkg/pkg_info.json": _, ...files } = unzipSync(zip);
    for (const [name, bytes] of Object.entries(files)) expect(name.split("/")[1]).toBe(hashOf(bytes));
    const info = infoOf(zip);
    const count = (folder) => Object.keys(files).filter((name) => name.startsWith(folder)).length;
    const lines = (name) => (name ? String(Buffer.from(files[`pkg/${name}`])).split("\n").length - 5 : 0);
    expect(info).toMatchObject({ domain: "job", server: "hub.example", port: 443 });
    expect([info.indexCount, info.patchCount, info.metaCount, info.dataCount]).toEqual([
      ...[info.index, info.patch].map(lines),
      ...["meta/", "data/"].map(count),
    ]);
  }
});

test("an incremental package holds exactly what its base lacks, whether that is a snapshot or a text", async () => {
  const pieces = (zip) => namesIn(zip).filter((name) => !name.startsWith("pkg/"));
  const property = fc.asyncProperty(smallTree, smallTree, async (older, newer) => {
    const [base, index] = [indexAt(0, await store.backUp(older)), indexAt(1, await store.backUp(newer))];
    const [had, full, step] = [await exportZip(base), await exportZip(index), await exportZip(index, base)];
    expect(pieces(step).sort()).toEqual(
      pieces(full)
        .filter((name) => !pieces(had).includes(name))
        .sort(),
    );
    expect(step.equals(await exportZip(index, await readIndex(textOf(await bytesOf(indexText(base))))))).toBe(
      true,
    );
    expect(await rootOf([step, had])).toBe(index.reader.rootId);
  });
  await fc.assert(property, { seed: 6, numRuns: 40 });
});

test("missing pieces are counted and laid to a package, unless the job has them in any snapshot", async () => {
  const { metaCount, dataCount, index } = infoOf(zips[1]);
  await expect(rootOf([zips[2], zips[0]])).rejects.toMatchObject({
    ...refusal("pieces_missing", "pkg_19700102_000000.zip, on which 0.zip builds"),
    details: { missing: dataCount + metaCount, package: "pkg_19700102_000000.zip", index },
  });
  const { [`data/${hashOf("odd")}`]: _, ...rest } = unzipSync(zips[0]);
  await expect(rootOf([zips[1], zipSync(rest)])).rejects.toMatchObject({
    details: { missing: 1, package: "1.zip" },
  });

  const job = [(await store.backUp({ other: "other" })).reader, snapshots[1].reader];
  const reader = await assemble(await openZips([zips[2]]), { codec, snapshots: job });
  expect(await contentsOf(reader)).toEqual(await contentsOf(snapshots[2].reader));
});

test("a series goes into a subfolder one package at a time", async () => {
  let newest: SnapshotReader | undefined;
  for (const zip of zips)
    newest = (
      await planImport(await openZips([zip]), { codec, under: "x/y", newest, snapshots: newest && [newest] })
    ).reader;
  const placed = Object.entries(await contentsOf(snapshots[2].reader)).map(([path, content]) => [
    `x/y/${path}`,
    content,
  ]);
  expect(await contentsOf(newest)).toEqual({ x: "dir", "x/y": "dir", ...Object.fromEntries(placed) });
  expect((await newest.find("x/y/d/two")).linkGroup).toBe("x/y/d/one");
});

test("a package that macOS or Windows zipped again is read", async () => {
  const files = Object.entries(unzipSync(zips[0])).reverse();
  const parts = [];
  // Deflated, with data descriptors.
  const mac = new Zip((_, part) => parts.push(part));
  for (const [name, bytes] of files) {
    for (const [path, content] of [
      [`my pkg/${name}`, bytes],
      [`__MACOSX/my pkg/${name.replace("/", "/._")}`, strToU8("fork")],
    ]) {
      const entry = Object.assign(new ZipDeflate(path, { level: 1 }), { os: 3 });
      mac.add(entry);
      entry.push(content, true);
    }
  }
  mac.end();
  const windows = zipSync(
    Object.fromEntries(files.map(([name, bytes]) => [`pkg\\${name.replace("/", "\\")}`, bytes])),
    { level: 1 },
  );
  for (const zip of [Buffer.concat(parts), windows]) {
    const reader = await assemble(await openZips([zip]), { codec });
    expect(await contentsOf(reader)).toEqual(await contentsOf(snapshots[0].reader));
  }
});

test("bad packages are refused, naming the entry", async () => {
  const files = unzipSync(zips[0]);
  const refused = async (zip, options) =>
    planImport(await openZips([zip], options), { codec }).catch((error) => error);
  const altered = (changes, options) =>
    refused(zipSync({ ...files, ...changes }, { level: 0 }), options).catch((error) => error);
  const names = Object.keys(files);
  for (const name of [`data/${hashOf("odd")}`, names.find((one) => one.startsWith("meta/")), names[1]]) {
    const flipped = files[name].map((byte, at) => (at === files[name].length - 2 ? byte ^ 1 : byte));
    expect(await altered({ [name]: flipped })).toMatchObject(
      refusal("invalid_archive", `${name} does not match its hash`),
    );
  }
  for (const path of ["../evil", "/etc/evil", "a\\..\\..\\evil", "C:\\evil"])
    expect(await altered({ [path]: strToU8("x") })).toMatchObject(
      refusal("invalid_archive", 'evil" leads outside'),
    );
  const bomb = `data/${hashOf("bomb")}`;
  expect(await altered({ [bomb]: new Uint8Array(3_000_000) })).toMatchObject(
    refusal("archive_too_large", bomb),
  );
  expect(await altered({}, { maxBytes: 1e6 })).toMatchObject(refusal("archive_too_large", "1.0 MB"));
  expect(await altered({ "pkg/pkg_info.json": strToU8("null") })).toMatchObject(
    refusal("invalid_archive", "malformed"),
  );
  await expect(openZips([zips[0].subarray(0, 700_000)])).rejects.toThrow(
    /truncated or damaged, in or after "data\//,
  );
  await expect(openZips([zipSync({ a: strToU8("a") })])).rejects.toThrow("is no package");
});

test("no change to one byte of a package gives another snapshot, or an error that is not the product's", async () => {
  const snapshot = await store.backUp({ "d/a": "one", b: "two" });
  const zip = zipSync(unzipSync(await exportZip(indexAt(0, snapshot))));
  const property = fc.asyncProperty(
    fc.noBias(fc.nat(zip.length - 1)),
    fc.integer({ min: 1, max: 255 }),
    async (place, bits) => {
      const outcome = await openZips([zip.map((byte, at) => (at === place ? byte ^ bits : byte))])
        .then((packages) => planImport(packages, { codec }))
        .then(
          ({ reader }) => reader.rootId,
          (error) => error.name,
        );
      expect([snapshot.root, "HoldfastError"]).toContain(outcome);
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 200 });
});

test.skipIf(!hasUnzip)(
  "a package of more than 65,535 entries opens in unzip, and here",
  { timeout: 120_000 },
  async () => {
    const files = Array.from({ length: 33_000 }, (_, at) => [
      `${at % 50}/${at}`,
      { content: `${at}`, mtime: { seconds: at, nanos: 0 } },
    ]);
    const snapshot = await new MemoryStore().backUp(Object.fromEntries(files));
    const zip = await exportZip(indexAt(0, snapshot));
    const folder = mkdtempSync(join(tmpdir(), "holdfast-package-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "many.zip"), zip);
    expect(testWithUnzip(join(folder, "many.zip"))).toContain("No errors");
    const packages = await openZips([zip]);
    expect(packages.newest.info.metaCount + packages.newest.info.dataCount).toBeGreaterThan(65_535);
    expect((await assemble(packages, { codec })).rootId).toBe(snapshot.root);
  },
);
