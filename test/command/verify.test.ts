import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { startSite } from "../agent/site.ts";
import { startS3 } from "../support/servers/s3.ts";
import { describeTree, MIB, noise, pathsIn } from "./testing/tree.ts";

const { hub, api, holdfast, newCase, addMachine, addDisk, addJob, addTarget } = await startSite({
  ownHub: true,
});
const s3 = await startS3();
afterAll(() => s3.stop());

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && /(blobs|packs)$/.test(entry.parentPath))
    .map((entry) => join(entry.parentPath, entry.name));
const flip = (path) => writeFileSync(path, readFileSync(path).fill(7, 5000, 5009));

/** Backs up, and gives the largest pack that this added to the hub's data folder. */
async function packOf(backUp) {
  const earlier = filesIn(hub.dataDir);
  const { run_id } = await backUp();
  const added = filesIn(hub.dataDir).filter((path) => !earlier.includes(path));
  return { run_id, pack: added.sort((left, right) => statSync(right).size - statSync(left).size)[0] };
}

test("damage in an encrypted job is named, and the next backup heals the snapshot", async () => {
  const env = { HOLDFAST_PASSPHRASE: "correct horse battery staple" };
  const { source, target, backup, restore, json } = newCase(
    { "a/large": noise(2 * MIB), z: "intact" },
    { env },
  );
  const { run_id, pack } = await packOf(() => backup(["--encrypt"]));
  flip(pack);
  expect(await json(["verify", "--read-data"], { code: 1 })).toMatchObject({
    run_id,
    files: 2,
    problems: [{ path: "a/large" }],
    damaged_snapshots: [run_id],
  });
  await restore([], { code: 1 });
  expect(pathsIn(target)).toEqual(["a", "z"]);
  await backup();
  await restore(["--snapshot", run_id]);
  expect(describeTree(target)).toEqual(describeTree(source));
});

test.each([
  ["truncated", (path) => truncateSync(path, 5000)],
  ["emptied", (path) => truncateSync(path, 0)],
  ["deleted", rmSync],
])("a pack that is %s in the hub's data folder is found without reading, and heals", async (seed, damage) => {
  const { backup, run } = newCase({ file: noise(50_000, seed) });
  const { run_id, pack } = await packOf(backup);
  damage(pack);
  expect(await run(["verify"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^damaged \.: .* pack /),
  });
  await backup();
  expect(await run(["verify", "--snapshot", run_id, "--read-data"])).toMatchObject({
    code: 0,
    stdout: `Snapshot ${run_id} is intact: 1 file, 0 folders, 50.0 kB read and checked.\n`,
  });
});

test("a node's pack that is gone spoils every snapshot, until the agent's next backup", async () => {
  const machine = await addMachine();
  const { base_dir, target_id } = await addDisk(machine);
  const job = await addJob(machine, { target_id, name: "on-disk" });
  const ids = [await job.backUp(), await job.backUp()];
  for (const path of filesIn(base_dir)) rmSync(path);
  const all = ["verify", "--job", job.name, "--all", "--read-data"];
  const { code, stdout } = await holdfast.run(all);
  expect([code, stdout.match(/(?<=^Snapshot )\w+(?= is damaged)/gm)]).toEqual([1, ids.toReversed()]);
  await job.backUp();
  expect(await holdfast.json(all)).toMatchObject({ snapshots: { length: 3 }, damaged_snapshots: [] });
  expect(describeTree(await job.restore(ids[0]))).toEqual(describeTree(job.source));
});

test("the hub verifies an archive on its own S3 target", async () => {
  const format = "archive_v1";
  const { job, backup, run, json } = newCase({ "photos/cat.jpg": noise(50_000, format), z: "intact" });
  const target_id = await addTarget({ ...s3.access, prefix: format });
  const { id } = await api.createJob({ body: { name: job, target_id, format } });
  const { run_id } = await backup();
  const bucket = await s3.bucket();
  const { key } = (await bucket.list({ prefix: `${format}/${id}/` })).objects.find(
    ({ size }) => size > 40_000,
  );
  const whole = Buffer.from(await (await bucket.get(key)).arrayBuffer());
  await bucket.put(key, Buffer.from(whole).fill(7, 20_000, 20_009));
  expect(await run(["verify", "--on-hub", "--read-data"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`${run_id} photos/cat.jpg: `),
  });
  await bucket.put(key, whole);
  await json(["verify", "--on-hub", "--read-data"]);
  expect((await json(["snapshots"])).items).toMatchObject([
    { damaged_at: null, verified_at: expect.any(Number) },
  ]);
});

test("a schedule is set, changed and removed", async () => {
  const { job, folder, json } = newCase();
  expect(await json(["jobs", "create", "--verify-schedule", "every sunday at 4 AM"])).toMatchObject({
    verify: { read_percent: 10 },
    next_verify_at: expect.any(Number),
  });
  writeFileSync(join(folder, "jobs.yml"), `jobs:\n  - name: ${job}\n    verify: { schedule: 7d }\n`);
  await holdfast.json(["apply", join(folder, "jobs.yml")]);
  expect((await json(["jobs", "set", "--verify-percent", "25"])).verify).toEqual({
    schedule: "7d",
    read_percent: 25,
  });
  expect(await json(["jobs", "set", "--verify-schedule", "never"])).toMatchObject({
    verify: null,
    next_verify_at: null,
  });
});
