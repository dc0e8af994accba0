import { execSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { describeTree, MIB, noise, pathsIn, writeTree } from "../command/testing/tree.ts";
import { eventually } from "../support/agent.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startWebDav } from "../support/servers/webdav.ts";
import { startSite } from "./site.ts";

const [site, s3, dav] = await Promise.all([startSite({ ownHub: true }), startS3(), startWebDav()]);
afterAll(() => Promise.all([s3.stop(), dav.stop()]));
const { api, hub, holdfast, addTarget, addDisk, addJob } = site;
const nas = await site.addMachine();
const disk = await addDisk(nas);

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
const onDav = async (jobId) => filesIn(join(dav.baseDir, jobId));
const onS3 = async (jobId) => (await (await s3.bucket()).list({ prefix: `holdfast/${jobId}/` })).objects;
const TARGETS = {
  local_dir: { id: disk.target_id, list: async (jobId) => filesIn(join(disk.base_dir, jobId)) },
  "the node's webdav": { id: await addTarget({ ...dav.access, node_id: nas.id }), list: onDav },
  "the node's s3": { id: await addTarget({ ...s3.access, node_id: nas.id }), list: onS3 },
  "the hub's webdav": { id: await addTarget(dav.access), list: onDav },
  "the hub's s3": { id: await addTarget(s3.access), list: onS3 },
};
const PAIRS = Object.keys(TARGETS).flatMap((kind) =>
  ["chunked_v1", "archive_v1", "raw_tree_v1"].map((format) => [format, kind]),
);

test.each(PAIRS)("%s on %s is backed up, restored twice and deleted", async (format, kind) => {
  const target = TARGETS[kind];
  const job = await addJob(nas, { format, target_id: target.id });
  const runId = await job.backUp();
  expect(await target.list(job.id)).not.toHaveLength(0);
  const onAgent = `${job.source}-restored`;
  const [byCommand] = await Promise.all([
    job.restore(runId),
    job.restoreOn(nas, runId, onAgent).then(job.succeeded),
  ]);
  for (const folder of [byCommand, onAgent]) expect(describeTree(folder)).toEqual(describeTree(job.source));

  await job.delete(runId, { force: true });
  await job.snapshotBecomes(runId, { status: "deleted" });
  await eventually(async () => expect(await target.list(job.id)).toHaveLength(0));
});

test("each target passes its test, and wrong credentials fail it until they are set right", async () => {
  for (const { id } of Object.values(TARGETS))
    expect(await api.testTarget({ params: { target_id: id } })).toMatchObject({ ok: true });
  const { url, username, password } = dav.access;
  const add = ["targets", "add", "dav", "--type", "webdav", "--endpoint", url, "--node", nas.name];
  await holdfast.json([...add, "--username", username], { env: { HOLDFAST_TARGET_SECRET: "wrong" } });
  expect(await holdfast.json(["targets", "test", "dav"], { code: 1 })).toMatchObject({ error_kind: "auth" });
  await holdfast.json(["targets", "set", "dav", "--username", username], { input: `${password}\r\n` });
  expect(await holdfast.json(["targets", "test", "dav"])).toMatchObject({ ok: true });
  expect((await holdfast.run(["targets"])).stdout).toMatch(
    new RegExp(`^dav +webdav +${nas.name} +http`, "m"),
  );
  await holdfast.json(["targets", "remove", "dav"]);
  await holdfast.json(["targets", "test", "dav"], { code: 1 });
});

test("plain tar restores an archive, and a pin is mirrored to its sidecar", async () => {
  const job = await addJob(nas, { format: "archive_v1", target_id: disk.target_id });
  const runId = await job.backUp();
  const folder = join(disk.base_dir, job.id, runId);
  const out = writeTree(`${job.source}-untarred`, {});
  execSync('cat payload.part* | tar --zstd -x -C "$OUT"', { cwd: folder, env: { ...process.env, OUT: out } });
  expect(pathsIn(out)).toEqual(pathsIn(job.source));
  expect(readFileSync(join(out, "notes.txt"), "utf8")).toBe("first");

  const sidecar = `${folder}.meta.json`;
  await api.pinSnapshot({ ...job.of(runId), body: {} });
  expect(JSON.parse(readFileSync(sidecar, "utf8"))).toEqual({ job_name: job.name, locked: true });
  await api.unpinSnapshot({ ...job.of(runId), body: {} });
  expect(JSON.parse(readFileSync(sidecar, "utf8")).locked).toBe(false);
  writeFileSync(sidecar, "{ torn");
  await job.delete(runId);
  await job.snapshotBecomes(runId, { delete_task: { status: "blocked", last_error_kind: "config" } });
  expect(existsSync(join(folder, "complete.json"))).toBe(true);
  await job.delete(runId, { force: true });
  await job.snapshotBecomes(runId, { status: "deleted" });
  expect(readdirSync(join(disk.base_dir, job.id))).toEqual([]);
});

test("an unmounted base and a look-alike folder each block a delete, which then finishes", async () => {
  const { base_dir, target_id } = await addDisk(nas);
  const job = await addJob(nas, { format: "raw_tree_v1", target_id });
  const runId = await job.backUp();
  const blocked = (text) =>
    job.snapshotBecomes(runId, {
      delete_task: {
        status: "blocked",
        last_error_kind: "config",
        last_error: expect.stringContaining(text),
      },
    });
  renameSync(base_dir, `${base_dir}-away`);
  mkdirSync(base_dir);
  await job.delete(runId);
  await blocked("mounted");
  expect(await job.ended(await job.start())).toMatchObject({
    status: "failed",
    error: expect.stringContaining("mounted"),
  });
  expect(readdirSync(base_dir)).toEqual([]);

  const lookAlike = writeTree(join(base_dir, job.id, runId), {
    "manifest.json": "{}",
    "data/thesis.txt": "mine",
  });
  const before = describeTree(lookAlike);
  await api.retryDelete({ ...job.of(runId), body: {} });
  await blocked("not this run's backup");
  expect(describeTree(lookAlike)).toEqual(before);

  renameSync(base_dir, `${base_dir}-look-alike`);
  renameSync(`${base_dir}-away`, base_dir);
  await api.retryDelete({ ...job.of(runId), body: {} });
  await job.snapshotBecomes(runId, { status: "deleted" });
  expect(readdirSync(join(base_dir, job.id))).toEqual([]);
});

test("whole packs pass over the link: from a command to a node's disk, and on to replicas", async () => {
  const { base_dir, target_id } = await addDisk(nas);
  const snap_filters = [{ type: "regex", regex: ".*" }];
  const replicas = [
    { target_id: "hosted", snap_filters },
    { target_id: TARGETS["the node's s3"].id, snap_filters },
    { target_id: TARGETS["the hub's webdav"].id, format: "archive_v1", snap_filters },
  ];
  const job = await addJob(nas, { target_id, replicas }, { "large.bin": noise(10 * MIB) });
  const { run_id } = await holdfast.json(["backup", job.source, "--job", job.name, "--name", "by-hand"]);
  await job.snapshotBecomes(run_id, { copies: Array(4).fill({ status: "present" }) });
  renameSync(base_dir, `${base_dir}-away`);
  expect(describeTree(await job.restore(run_id))).toEqual(describeTree(job.source));
});

test("no credential is in an answer, a log or the hub's data folder", async () => {
  const job = await addJob(nas, {
    target_id: await addTarget({ ...s3.access, secret_key: "a-wrong-key", node_id: nas.id }),
  });
  const runId = await job.start();
  await job.ended(runId);
  const answers = await Promise.all([
    api.listTargets(),
    api.listNodes(),
    api.listAudit({ query: { limit: 1000 } }),
    api.listTasks(),
    api.getRun(job.of(runId)),
    api.listRunEvents(job.of(runId)),
  ]);
  expect(answers[4].status).toBe("failed");
  const places = [
    JSON.stringify(answers),
    hub.log(),
    nas.log(),
    ...filesIn(hub.dataDir).map((file) => readFileSync(file)),
  ];
  const { secret_key, access_key } = s3.access;
  for (const secret of [
    secret_key,
    access_key,
    "a-wrong-key",
    dav.access.password,
    nas.secret(),
    nas.enrollmentToken,
  ])
    expect(
      places.filter((place) => place.includes(secret)),
      secret,
    ).toHaveLength(0);
});
