import { execFileSync, spawnSync } from "node:child_process";
import { truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { archiveUnlessDone, archiveVolume } from "../../agent/volume/archive.ts";
import { restoreVolume } from "../../agent/volume/restore.ts";
import { describeTree, MIB, noise, pathsIn } from "../command/testing/tree.ts";
import { fillVolume, sha256, startRig } from "./rig.ts";

const { access, bucket, proxy, folder, newKey, upload } = await startRig();
const hasBsdtar = spawnSync("bsdtar", ["--version"]).status === 0;
const clock = { now: () => 0, sleep: async () => {} };
const text = async (key: string) => String(Buffer.from((await bucket.get(key)) ?? "absent"));
const stored = async (key: string) => (await bucket.get(key)) ?? new Uint8Array();

test.for(["tar", "bsdtar"])("%s unpacks our archive to the same tree", async (program, { skip }) => {
  skip(program === "bsdtar" && !hasBsdtar);
  const [source, target, key] = [fillVolume(folder()), folder(), newKey()];
  const before = describeTree(source);
  await archiveVolume({ access, key, folder: source });
  const input = await stored(key);
  expect(await text(`${key}.meta`)).toBe(`sha256:${sha256(input)}`);
  execFileSync(program, ["-xpzf", "-", "-C", target], { input, env: { ...process.env, LC_ALL: "C.UTF-8" } });
  // bsdtar leaves the folder that it unpacks into as it is.
  expect({ ...describeTree(target), "": "" }).toEqual({ ...before, "": "" });
  expect(describeTree(source)).toEqual(before);
});

test("keeps raw names, fine and early times, and leaves out a FIFO", async () => {
  const [source, target, key] = [folder({ early: "x", "a/b": "four" }), folder(), newKey()];
  writeFileSync(Buffer.from(`${source}/not-utf8-\xff`, "latin1"), "x");
  utimesSync(join(source, "early"), new Date(-1e9), new Date(-1e9));
  execFileSync("mkfifo", [join(source, "fifo")]);
  const result = await archiveVolume({ access, key, folder: source });
  const archive = await stored(key);
  expect(result).toEqual({
    files: 3,
    folders: 1,
    bytes: 6,
    stored_bytes: archive.length,
    sha256: sha256(archive),
  });
  expect(await restoreVolume({ access, key, folder: target })).toEqual(result);
  const { fifo, ...expected } = describeTree(source);
  expect([describeTree(target), fifo]).toEqual([expected, expect.any(String)]);
});

test("an empty volume gives an archive that empties another", async () => {
  const [key, target] = [newKey(), folder({ "a/b": "x" })];
  await archiveVolume({ access, key, folder: folder() });
  await restoreVolume({ access, key, folder: target });
  expect(pathsIn(target)).toEqual([]);
});

test("a finished archive is left alone, whatever the volume holds now", async () => {
  const key = newKey();
  const first = await archiveVolume({ access, key, folder: fillVolume(folder()) });
  proxy.reset();
  expect(await archiveUnlessDone({ access, key, folder: "/no/such/volume" })).toBeUndefined();
  expect(proxy.requests.map(({ method }) => method)).toEqual(["HEAD", "HEAD"]);
  expect(await archiveVolume({ access, key, folder: folder() })).toEqual(first);
});

test("an archive without its .meta is redone in place, with the same bytes for the same volume", async () => {
  const source = fillVolume(folder());
  const key = await upload(Buffer.from("a stump"), null);
  const result = await archiveVolume({ access, key, folder: source });
  expect(sha256(await stored(key))).toBe(result.sha256);
  expect(await archiveVolume({ access, key: newKey(), folder: source })).toEqual(result);
});

test("a new archive is never paired with an old .meta", async () => {
  const key = newKey();
  await bucket.put(`${key}.meta`, Buffer.from(`sha256:${"0".repeat(64)}`));
  proxy.fault = ({ method, url, answer }) => method === "PUT" && url.endsWith(".meta") && answer(500);
  await expect(archiveVolume({ access, key, clock, folder: folder({ a: "x" }) })).rejects.toMatchObject({
    details: { code: "S3_ACCESS_ERROR" },
  });
  expect([await text(`${key}.meta`), (await stored(key)).length > 0]).toEqual(["absent", true]);
});

test("a part that fails is sent again", async () => {
  const [key, source, target] = [newKey(), folder({ large: noise(17 * MIB) }), folder()];
  let isFirst = true;
  proxy.fault = ({ url, cut }) => {
    if (!url.includes("partNumber=2") || !isFirst) return false;
    isFirst = false;
    return cut("request", 1000);
  };
  await archiveVolume({ access, key, clock, folder: source });
  await restoreVolume({ access, key, folder: target });
  expect([isFirst, describeTree(target)]).toEqual([false, describeTree(source)]);
});

test.each([
  ["whose file shrinks", /changed while it was read/],
  ["that is stopped", /stopped/],
])("a job %s aborts its upload and writes no .meta", async (event, message) => {
  const [key, source, stop] = [newKey(), folder({ large: noise(18 * MIB) }), new AbortController()];
  // The hole keeps the job inside this file until the first part has arrived.
  truncateSync(join(source, "large"), 2 ** 40);
  proxy.fault = ({ url }) => {
    if (!url.includes("partNumber=1&")) return false;
    if (event.includes("shrinks")) truncateSync(join(source, "large"), 1);
    else stop.abort();
  };
  await expect(archiveVolume({ access, key, folder: source, signal: stop.signal })).rejects.toMatchObject({
    details: { code: "UNKNOWN" },
    message: expect.stringMatching(message),
  });
  expect(proxy.requests).toContainEqual(expect.objectContaining({ method: "DELETE" }));
  expect([await text(key), await text(`${key}.meta`)]).toEqual(["absent", "absent"]);
});
