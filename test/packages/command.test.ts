import { execFileSync } from "node:child_process";
import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { hasUnzip, testWithUnzip } from "../../core/zip/testing/readers.ts";
import { isUpload, startProxy } from "../command/testing/proxy.ts";
import { describeTree, MIB, noise, pathsIn, writeTree } from "../command/testing/tree.ts";
import { startWorld } from "../command/testing/world.ts";
import { storedAs } from "./formats.ts";

const [home, away] = [await startWorld(), await startWorld({ ownHub: true })];
const NO_HUB = { url: undefined, token: undefined };
const series = home.newCase({
  "big.bin": noise(2 * MIB),
  "docs/a=b\n.txt": "odd",
  gone: "gone",
  "hollow/": "",
});
const [full, step] = ["full.zip", "step.zip"].map((name) => join(series.folder, name));
const backups = [];
const exports = [];
const rootsAt = async ({ api }, job_id) =>
  (await api.listSnapshots({ params: { job_id } })).items.map(({ root }) => root);

beforeAll(async () => {
  const { source } = series;
  writeFileSync(Buffer.concat([Buffer.from(`${source}/`), Buffer.from([0xff, 0xfe])]), "not UTF-8");
  symlinkSync("docs", join(source, "link"));
  linkSync(join(source, "docs/a=b\n.txt"), join(source, "twin"));
  backups.push(await series.backup());
  exports.push(await series.json(["export", "--out", full]));
  rmSync(join(source, "gone"));
  renameSync(join(source, "big.bin"), join(source, "moved.bin"));
  writeTree(source, { "docs/new": "new" });
  backups.push(await series.backup());
  exports.push(await series.json(["export", "--base", "last", "--out", step]));
});

test("the history names what was exported, and an incremental package is small", async () => {
  const { items } = await series.json(["indexes"]);
  expect(items).toMatchObject([
    { run_id: backups[0].run_id, index: exports[0].index, predecessor: null, patch: null },
    {
      run_id: backups[1].run_id,
      index: exports[1].index,
      predecessor: exports[0].index,
      patch: exports[1].patch,
    },
  ]);
  expect(exports[1].data_count).toBe(1);
  expect(statSync(step).size).toBeLessThan(10_000);
});

test("patch --roll turns a package's index into that of its base", async () => {
  const patch = join(series.folder, "patch");
  writeFileSync(patch, unzipSync(readFileSync(step))[`pkg/${exports[1].patch}`]);
  expect(String(readFileSync(patch))).toMatch(/^>meta:F:moved\.bin=.* was big\.bin$/m);
  const args = [patch, "--roll", "--out", join(series.folder, "index")];
  expect((await home.holdfast.json(["patch", step, ...args])).index).toBe(exports[0].index);
});

test("status compares a folder with a snapshot, or with a package and no hub", async () => {
  expect((await series.json(["status", series.source])).items).toEqual([]);
  const { items } = await home.holdfast.json(["status", series.source, "--index", full], NO_HUB);
  expect(items.map(({ change, path, from }) => [change, path, from])).toEqual([
    ["added", "docs/new", null],
    ["removed", "gone", null],
    ["moved", "moved.bin", "big.bin"],
  ]);
});

test("status leaves out what the packaged backup left out", async () => {
  const job = home.newCase({ a: "a", "b.log": "b" });
  const out = join(job.folder, "package.zip");
  await job.backup(["--exclude", "*.log"]);
  await job.json(["export", "--out", out]);
  expect((await home.holdfast.json(["status", job.source, "--index", out], NO_HUB)).items).toEqual([]);
});

test.skipIf(!hasUnzip)(
  "restore --package needs no hub, and takes zips and unpacked folders in any order",
  async () => {
    expect(testWithUnzip(step)).toContain("No errors");
    const unpacked = join(series.folder, "unpacked");
    execFileSync("unzip", ["-q", full, "-d", unpacked]);
    const restore = (to, ...packages) =>
      home.holdfast.run(["restore", "--package", ...packages, "--to", to], NO_HUB);
    expect(await restore(series.target, step, unpacked)).toMatchObject({ code: 0, stderr: "" });
    expect(describeTree(series.target)).toEqual(describeTree(series.source));
    expect(statSync(join(series.target, "twin")).nlink).toBe(2);

    const piece = readdirSync(join(unpacked, "data")).find(
      (name) => statSync(join(unpacked, "data", name)).size === 3,
    );
    writeFileSync(join(unpacked, "data", piece), "ODD");
    const refused = await restore(join(series.folder, "never"), unpacked);
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`data/${piece} does not match its hash`),
    });
    expect(existsSync(join(series.folder, "never"))).toBe(false);
  },
);

test("another hub commits nothing until every piece is there, and then has the very snapshot", async () => {
  const there = away.newCase();
  const { error } = await there.json(["import", step], { code: 1 });
  expect(error).toMatchObject({ code: "pieces_missing", details: { index: exports[0].index } });
  expect((await away.api.listJobs({ query: { name: there.job } })).items).toEqual([]);
  const { job_id } = await there.json(["import", step, full]);
  expect(await rootsAt(away, job_id)).toEqual([backups[1].root]);
});

test.each(["chunked_v1", "archive_v1"])(
  "a later package builds on what the job has in %s, by tree level",
  async (format) => {
    const there = away.newCase();
    const { id } = await away.api.createJob({
      body: { name: there.job, ...(await storedAs(away.api, format)) },
    });
    await there.json(["import", full]);
    const dry = await there.json(["import", step, "--tree-level", "3", "--dry-run"]);
    expect(dry.changes.filter(({ action }) => action === "delete").map(({ path }) => path)).toEqual([
      "big.bin",
      "gone",
    ]);
    const merged = await there.json(["import", step]);
    if (format === "chunked_v1") expect(merged.transfer_bytes).toBeLessThan(10_000);
    expect(await rootsAt(away, id)).toEqual([merged.root, backups[0].root]);
    await there.restore();
    expect(pathsIn(there.target)).toEqual([...pathsIn(series.source), "big.bin", "gone"].sort());
  },
);

test("a package serves as the base after its snapshot was deleted, and is never overwritten", async () => {
  const job = home.newCase({ a: noise(100_000) });
  const out = join(job.folder, "packages");
  mkdirSync(out);
  const { job_id, run_id } = await job.backup(["--time", "2025-03-01T10:00:00Z"]);
  const first = await job.json(["export", "--out", out]);
  expect(first.path).toBe(join(out, "pkg_20250301_100000.zip"));
  expect((await job.json(["export", "--out", out], { code: 1 })).error.code).toBe("conflict");
  writeTree(job.source, { b: "b" });
  await job.backup();
  await job.json(["export", "--base", "last", "--out", first.path], { code: 2 });
  await home.api.deleteSnapshot({ params: { job_id, run_id }, body: {} });
  const isThere = async () => (await home.api.getLastExport({ params: { job_id } })).last.restorable;
  await expect.poll(isThere, { timeout: 60_000 }).toBe(false);

  const second = await job.json(["export", "--base-index", out, "--out", out]);
  expect(second.data_count).toBe(1);
  expect((await job.json(["indexes"])).items).toMatchObject([
    { index: second.index, predecessor: first.index },
  ]);
  await home.holdfast.json(["restore", "--package", out, "--to", job.target], NO_HUB);
  expect(describeTree(job.target)).toEqual(describeTree(job.source));
});

test("sync copies every snapshot one way, and only a change the other way", async () => {
  const peer = { env: { HOLDFAST_PEER_TOKEN: away.token } };
  const there = away.newCase();
  const to = ["sync", "--to", away.hub.url, "--peer-job", there.job];
  const { job_id, items } = await series.json([...to, "--all"], peer);
  expect(await rootsAt(away, job_id)).toEqual([backups[1].root, backups[0].root]);
  expect(items.map(({ fetched_bytes }) => fetched_bytes > 10_000)).toEqual([true, false]);
  expect((await series.json([...to, "--all"], peer)).items).toEqual([]);
  expect((await series.json(to, peer)).items).toEqual([]);
  expect((await series.run(to)).code).toBe(2);
  const beside = await series.json(["sync", "--to", `${home.hub.url}/`, "--peer-job", "beside"]);
  expect(await rootsAt(home, beside.job_id)).toEqual([backups[1].root]);

  await there.restore();
  writeTree(there.target, { back: "back" });
  const { root } = await there.json(["backup", there.target]);
  const back = await series.json(["sync", "--from", away.hub.url, "--peer-job", there.job], peer);
  expect(back.items[0].fetched_bytes).toBeLessThan(10_000);
  expect((await rootsAt(home, back.job_id))[0]).toBe(root);
});

test("a sync that was broken off fetches only the rest", async () => {
  const job = home.newCase({ big: noise(40 * MIB, "resume") });
  const { root } = await job.backup();
  const args = ["sync", "--peer-job", "resumed", "--peer-token", away.token, "--to"];
  let uploads = 0;
  // Three packs are on their way at once, so the fifth begins when two are stored.
  const url = await startProxy(away.hub.url, (route) => {
    if (!isUpload(route) || ++uploads <= 2) return undefined;
    if (uploads === 5) broken.child.kill("SIGKILL");
    return "hang";
  });
  const broken = home.holdfast.start([...args, url, "--job", job.job]);
  expect((await broken.ended).signal).toBe("SIGKILL");
  const { job_id, items } = await job.json([...args, away.hub.url]);
  expect(items[0].fetched_bytes).toBeLessThan(27 * MIB);
  expect(await rootsAt(away, job_id)).toEqual([root]);
});
