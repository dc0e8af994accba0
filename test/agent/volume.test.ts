import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { eventually } from "../support/agent.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startSite } from "./site.ts";

const site = await startSite();
const s3 = await startS3();
afterAll(() => s3.stop());

test("a volume that the hub has archived is a snapshot: it is pinned, restored, verified and pruned", async () => {
  const { api, holdfast } = site;
  const machine = await site.addMachine();
  const target_id = await site.addTarget({ ...s3.access, node_id: machine.id });
  const job = await site.addJob(machine, { target_id, format: "volume_v1", retention: { keep_last: 1 } });
  const keys = async () => (await (await s3.bucket()).list()).objects.map(({ key }) => key);
  const archiveOf = (id) => ["", ".meta"].map((end) => `holdfast/archives/${job.id}/${id}/home.tar.gz${end}`);

  const first = (await holdfast.json(["snapshot", "--job", job.name, "--wait"])).run_id;
  expect(await keys()).toEqual(archiveOf(first));
  expect(await api.pinSnapshot(job.of(first))).toMatchObject({
    artifact_format: "volume_v1",
    source_files: 2,
    copies: [{ sidecar_error: null }],
  });
  writeFileSync(join(job.source, "notes.txt"), "second");
  writeFileSync(join(job.source, "extra"), "added later");
  const second = await job.backUp();

  const restore = [
    "restore",
    "--job",
    job.name,
    "--snapshot",
    first,
    "--node",
    machine.name,
    "--to",
    job.source,
  ];
  await expect(job.restoreOn(machine, first, job.source)).rejects.toThrow(/^tree_level: /);
  expect(await holdfast.json([...restore, "--tree-level", "3"])).toMatchObject({
    kind: "restore",
    result: { files: 2 },
  });
  expect(readdirSync(job.source).sort()).toEqual(["empty", "notes.txt", "photos"]);
  expect(readFileSync(join(job.source, "notes.txt"), "utf8")).toBe("first");

  const verify = ["verify", "--job", job.name, "--snapshot", first, "--read-data"];
  await holdfast.json(verify);
  const bucket = await s3.bucket();
  const archive = Buffer.from(await (await bucket.get(archiveOf(first)[0])).arrayBuffer());
  await bucket.put(archiveOf(first)[0], archive.fill(0, 20, 40));
  await holdfast.json(verify, { code: 1 });
  expect((await api.getSnapshot(job.of(first))).copies[0].damage_reason).toContain("hashes to");

  await api.unpinSnapshot(job.of(first));
  expect((await api.applyRetention({ params: job.params, body: {} })).enqueued).toEqual([first]);
  await job.snapshotBecomes(first, { status: "deleted" });
  await eventually(async () => expect(await keys()).toEqual(archiveOf(second)));
  expect((await api.scanJob({ params: job.params, body: {} })).targets).toMatchObject([
    { checked: 1, missing: [], error: null },
  ]);
});
