import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { strToU8, unzipSync, zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { MAX_POSTED_BYTES } from "../../core/api/schemas/packages.ts";
import { describeTree, MIB, noise, writeTree } from "../command/testing/tree.ts";
import { startWorld } from "../command/testing/world.ts";
import { storedAs } from "./formats.ts";

const { api, account, newCase } = await startWorld();
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const bytesOf = async (request) => Buffer.from(await (await request).arrayBuffer());
const newJob = async (name, format = "chunked_v1") => ({
  job_id: (await api.createJob({ body: { name, ...(await storedAs(api, format)) } })).id,
});
const refusal = (code, text) => ({ code, message: expect.stringContaining(text) });
const runs = [];

beforeAll(async () => {
  const job = newCase({ kept: noise(MIB) });
  for (const name of ["one", "two", "three"]) {
    writeTree(job.source, { [name]: name });
    const { job_id, run_id, root } = await job.backup();
    runs.push({ params: { job_id, run_id }, root });
  }
});

test("indexes and patches are texts that hash to their names, each naming the one before", async () => {
  // The newest first, which must name those before it.
  const index = await bytesOf(api.downloadIndex(runs[2]));
  const patch = await bytesOf(api.downloadPatch(runs[2]));
  const first = await api.listHistory({ ...runs[0], query: { limit: 2 } });
  const rest = await api.listHistory({ ...runs[0], query: { cursor: first.next_cursor } });
  const before = first.items[1].index;
  expect(first.items.map(({ predecessor }) => predecessor)).toEqual([null, first.items[0].index]);
  expect(rest).toMatchObject({
    items: [{ index: sha256(index), patch: sha256(patch), predecessor: before }],
    next_cursor: null,
  });
  expect([index, patch].map((text) => String(text).split("\n")[0])).toEqual([
    `INDEX:${before}`,
    `PATCH:${before}`,
  ]);
  await expect(api.downloadPatch(runs[0])).rejects.toMatchObject(refusal("not_found", "no predecessor"));
});

test("packages go out and back in by plain requests, and the hub says what it lacks", async () => {
  const response = await api.exportPackage(runs[0]);
  expect(response.headers.get("content-disposition")).toMatch(/filename="pkg_\d{8}_\d{6}\.zip"/);
  const full = await bytesOf(response);
  expect((await api.getLastExport(runs[0])).last).toMatchObject({
    run_id: runs[0].params.run_id,
    restorable: true,
  });
  const step = await bytesOf(api.exportPackage({ ...runs[2], query: { base: runs[0].params.run_id } }));
  const posted = await bytesOf(
    api.exportFromIndex({ ...runs[2], body: gzipSync(await bytesOf(api.downloadIndex(runs[0]))) }),
  );
  expect(Object.keys(unzipSync(posted))).toEqual(Object.keys(unzipSync(step)));

  const params = await newJob("by hand");
  await expect(api.importArchive({ params, body: step })).rejects.toMatchObject({ code: "pieces_missing" });
  const writer = await account.token(["backup"]);
  await expect(writer.api.importArchive({ params, body: full })).rejects.toMatchObject({
    code: "insufficient_scope",
  });
  expect((await api.importArchive({ params, body: full })).root).toBe(runs[0].root);
  const { items } = await api.findLacking({ params, body: await bytesOf(api.downloadIndex(runs[2])) });
  expect(items.map(({ kind, id }) => `${kind}/${id}`)).toEqual(Object.keys(unzipSync(step)).slice(3));
  expect((await api.importArchive({ params, body: step })).root).toBe(runs[2].root);
});

test("a receiver gets a numbered list of what it lacks, and any half-open range of it", async () => {
  const files = Array.from({ length: 1100 }, (_, at) => [
    `${at % 7}/${at}`,
    [strToU8(`${at}`), { mtime: 1e12 + at * 2000 }],
  ]);
  const job = await newJob("many");
  const { run_id } = await api.importArchive({
    params: job,
    body: zipSync(Object.fromEntries(files), { level: 0 }),
  });
  const { list_id, count } = await api.offerIndex({
    params: { ...job, run_id },
    body: await bytesOf(api.downloadIndex(runs[0])),
  });
  const params = { ...job, list_id };
  const { items } = await api.listSyncPieces({ params });
  expect(items.map(({ number }) => number)).toEqual([...Array(count).keys()]);
  expect(count).toBeGreaterThan(2200);
  for (const [start, end] of [
    [0, 1],
    [1020, 1030],
    [1025, 1200],
    [2047, count],
    [count, count],
  ]) {
    let bytes = await bytesOf(api.readSyncPieces({ params, query: { start, end } }));
    for (const { id, size } of items.slice(start, end)) {
      expect(sha256(bytes.subarray(0, size))).toBe(id);
      bytes = bytes.subarray(size);
    }
    expect(bytes).toHaveLength(0);
  }
  for (const query of [{ start: 2, end: 1 }, { end: count + 1 }])
    await expect(api.readSyncPieces({ params, query })).rejects.toMatchObject({
      code: "range_not_satisfiable",
    });
});

test.each(["chunked_v1", "raw_tree_v1"])("a backup token posts a tar.gz as a %s snapshot", async (format) => {
  const job = newCase({ "d/big": noise(9 * MIB), "d/é": "text", "hollow/": "" });
  const body = execFileSync("tar", ["--format=pax", "-czf", "-", "-C", job.source, "."], {
    maxBuffer: 2 ** 26,
  });
  const writer = await account.token(["backup"]);
  const made = await writer.api.importArchive({
    params: await newJob(job.job, format),
    query: { name: "posted" },
    body,
  });
  expect(made).toMatchObject({ source_files: 2, source_dirs: 2, quality: "good" });
  await job.restore();
  expect(describeTree(job.target)).toEqual(describeTree(job.source));
});

test("bad input is refused before a run begins", async () => {
  const params = await newJob("refusing");
  const zip = Buffer.from(zipSync({ bomb: new Uint8Array(1000) }));
  const bomb = Buffer.from(zip);
  bomb.writeUInt32LE(2 ** 30, bomb.indexOf("PK\x01\x02") + 24);
  for (const [body, expected] of [
    [bomb, refusal("archive_too_large", '"bomb" expands past')],
    [zip.subarray(0, 40), refusal("invalid_archive", '"bomb"')],
    [zipSync({ "../up": strToU8("x") }), refusal("invalid_archive", '"../up"')],
    [new Uint8Array(MAX_POSTED_BYTES + 1), refusal("body_too_large", "limit")],
  ])
    await expect(api.importArchive({ params, body })).rejects.toMatchObject(expected);
  await expect(api.importArchive({ params, query: { dry_run: true }, body: zip })).rejects.toMatchObject({
    code: "invalid_request",
  });
  const index = Buffer.concat([
    await bytesOf(api.downloadIndex(runs[0])),
    Buffer.from(`meta:F:z/../x=SHA256(${sha256("")})\n`),
  ]);
  await expect(api.exportFromIndex({ ...runs[1], body: index })).rejects.toMatchObject(
    refusal("invalid_index", "z/../x"),
  );
  expect((await api.listRuns({ params })).items).toEqual([]);
});
