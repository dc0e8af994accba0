import { cpSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { describeTree, noise, pathsIn, writeTree } from "../command/testing/tree.ts";
import { startWorld } from "../command/testing/world.ts";
import { createCommand } from "../support/command.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startWebDav } from "../support/servers/webdav.ts";

const [world, s3, dav] = await Promise.all([startWorld({ ownHub: true }), startS3(), startWebDav()]);
afterAll(() => Promise.all([s3.stop(), dav.stop()]));
const { hub, api, scratch, newCase } = world;
/** It knows of no hub. */
const alone = createCommand({ stateDir: join(scratch, "alone") });
const [onDav, onS3] = await Promise.all(
  [dav, s3].map(
    async ({ access }) => (await api.createTarget({ body: { name: access.type, ...access } })).id,
  ),
);

async function backedUp(target_id: string, format = "chunked_v1") {
  const job = newCase({ "notes.txt": "first", "photos/ü 100%.bin": noise(200_000), "empty/": "" });
  symlinkSync("notes.txt", join(job.source, "link"));
  const { id } = await api.createJob({ body: { name: job.job, target_id, format } });
  const { run_id } = await job.backup(["--name", "first"]);
  return { ...job, id, run_id, tree: describeTree(job.source), stored: join(dav.baseDir, id) };
}

const [chunked, archive, raw, inBucket, hosted] = await Promise.all([
  backedUp(onDav),
  backedUp(onDav, "archive_v1"),
  backedUp(onDav, "raw_tree_v1"),
  backedUp(onS3),
  backedUp("hosted"),
]);
const firstPacks = readdirSync(join(chunked.stored, "packs"));
writeTree(chunked.source, { "later.txt": "second" });
const second = { run_id: (await chunked.backup()).run_id, tree: describeTree(chunked.source) };
const withKey = { env: { HOLDFAST_PASSPHRASE: "a passphrase for this test" } };
const secret = newCase({ "plans.txt": "plans", large: noise(200_000) });
const created = await secret.json(["jobs", "create", "--target", "webdav", "--encrypt"], withKey);
const sealed = await secret.backup(["--name", "sealed"], withKey);
for (const { id, run_id } of [chunked, hosted]) await api.pinSnapshot({ params: { job_id: id, run_id } });
await hub.halt("SIGKILL");

let count = 0;
const newFolder = () => join(scratch, `folder-${++count}`);

async function restored(from: string, args: string[] = [], options = {}) {
  const to = newFolder();
  await alone.json(["restore", "--from", from, "--to", to, ...args], options);
  return describeTree(to);
}

function copyOf(folder: string) {
  const copy = newFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

test("a base, a job's folder and a run's folder are listed and restored, and stay as they were", async () => {
  const before = describeTree(dav.baseDir);
  const { jobs } = await alone.json(["restore", "--from", dav.baseDir]);
  expect(jobs.map(({ name }) => name).sort()).toEqual([chunked.job, archive.job, raw.job, secret.job]);
  expect((await alone.json(["restore", "--from", dav.baseDir, "--job", chunked.job])).items).toMatchObject([
    { run_id: second.run_id, pinned: false },
    { run_id: chunked.run_id, name: "first", pinned: true, source_files: expect.any(Number) },
  ]);
  expect(await alone.run(["restore", "--from", dav.baseDir, "--to", newFolder()])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(archive.id),
  });
  expect(await restored(chunked.stored)).toEqual(second.tree);
  expect(await restored(dav.baseDir, ["--snapshot", chunked.run_id])).toEqual(chunked.tree);
  expect(await restored(dav.baseDir, ["--job", archive.id])).toEqual(archive.tree);
  expect(await restored(copyOf(join(raw.stored, raw.run_id)))).toEqual(raw.tree);
  expect(Object.keys(await restored(raw.stored, ["--include", "*.txt"]))).toEqual(["", "notes.txt"]);

  for (const flags of [[join(chunked.stored, "out")], [dav.baseDir, "--tree-level", "3"]])
    await alone.json(["restore", "--from", chunked.stored, "--to", ...flags], { code: 2 });
  expect(describeTree(dav.baseDir)).toEqual(before);
});

test("S3 and WebDAV take their credentials from the environment or the URL, and never show them", async () => {
  const { endpoint, access_key, secret_key } = s3.access;
  const own = { S3_ENDPOINT: endpoint, S3_ACCESS_KEY: access_key, S3_SECRET_KEY: secret_key };
  const aws = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: access_key,
    AWS_SECRET_ACCESS_KEY: secret_key,
  };
  expect(await restored("s3://backups", [], { env: own })).toEqual(inBucket.tree);
  expect(await restored(`s3://backups/holdfast/${inBucket.id}/`, [], { env: aws })).toEqual(inBucket.tree);

  const { url, username, password } = dav.access;
  const withLogin = (secret: string) => url.replace("://", `://${username}:${secret}@`);
  const env = { WEBDAV_USERNAME: username, WEBDAV_PASSWORD: password };
  expect(await restored(url, ["--job", chunked.job], { env })).toEqual(second.tree);
  expect(await restored(`${withLogin(password)}/${archive.id}`)).toEqual(archive.tree);
  for (const secret of ["hunter2", "hunter2/x", "hunter2#"]) {
    const { code, stdout, stderr } = await alone.run(["restore", "--from", withLogin(secret), "--json"]);
    expect(code).toBeGreaterThan(0);
    expect(stdout + stderr).not.toContain("hunter2");
  }
});

test("the data folder of a hub that was killed gives its hosted snapshots, and stays as it was", async () => {
  const before = describeTree(hub.dataDir);
  expect((await alone.json(["restore", "--from", hub.dataDir])).items).toMatchObject([
    { run_id: hosted.run_id, pinned: true },
  ]);
  expect(await restored(hub.dataDir, ["--job", hosted.job])).toEqual(hosted.tree);
  expect(describeTree(hub.dataDir)).toEqual(before);
});

test("a bad manifest is named, and the snapshot before it is restored", async () => {
  const copy = copyOf(chunked.stored);
  writeFileSync(join(copy, "snapshots", `${second.run_id}.json`), "{ torn");
  const to = newFolder();
  expect(await alone.run(["restore", "--from", copy, "--to", to])).toMatchObject({
    code: 3,
    stderr: expect.stringContaining(`${second.run_id}.json: It is damaged.`),
  });
  expect(describeTree(to)).toEqual(chunked.tree);
  await alone.json(["restore", "--from", copy, "--to", to, "--snapshot", second.run_id], { code: 1 });
});

test("a bad pack spoils only its own files, and none if its blocks lie in another too", async () => {
  const copy = copyOf(chunked.stored);
  const packs = join(copy, "packs");
  const largest = firstPacks.map((name) => join(packs, name)).find((path) => statSync(path).size > 200_000);
  const bytes = readFileSync(largest);
  writeFileSync(largest, Buffer.from(bytes).fill(7, 1000, 1010));
  // Listed first, a pack with a rotten block; then an empty one, and the whole one.
  writeFileSync(join(packs, "f".repeat(64)), bytes);
  writeFileSync(join(packs, "e".repeat(64)), "");
  expect(await restored(copy)).toEqual(second.tree);

  rmSync(join(packs, "f".repeat(64)));
  const to = newFolder();
  const { problems } = await alone.json(["restore", "--from", copy, "--to", to], { code: 1 });
  expect(problems).toContainEqual(expect.objectContaining({ path: "photos/ü 100%.bin", reason: "damaged" }));
  expect(pathsIn(to)).toContain("later.txt");
});

test("an encrypted job opens with its passphrase or its recovery key, unless its manifest was altered", async () => {
  const copy = copyOf(join(dav.baseDir, created.id));
  const restore = async (HOLDFAST_PASSPHRASE?: string) =>
    (await alone.run(["restore", "--from", copy, "--to", newFolder()], { env: { HOLDFAST_PASSPHRASE } }))
      .stderr;
  expect(await restored(copy, [], withKey)).toEqual(describeTree(secret.source));
  expect(await restore(created.recovery_key)).toBe("");
  expect(await restore()).toContain("HOLDFAST_PASSPHRASE");
  expect(await restore("another")).toContain("The passphrase is wrong");

  const manifest = join(copy, "snapshots", `${sealed.run_id}.json`);
  const { seal, ...unsealed } = JSON.parse(readFileSync(manifest, "utf8"));
  for (const altered of [{ ...unsealed, seal, name: "other" }, unsealed]) {
    writeFileSync(manifest, JSON.stringify(altered));
    expect(await restore(created.recovery_key)).toContain("is not authentic");
  }
});
