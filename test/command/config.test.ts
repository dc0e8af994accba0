import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { indented, OLDER } from "../../core/config/testing/files.ts";
import { startWorld } from "./testing/world.ts";

const { api, holdfast, newCase, scratch } = await startWorld();
const apply = (input, ...flags) => holdfast.json(["apply", "-", ...flags], { input });
const jobNamed = async (name) => (await api.listJobs({ query: { name } })).items[0];

/** A node and a folder target of its own, both called `name`. */
async function newNode(name) {
  const base = join(scratch, `${name}-disk`);
  mkdirSync(base);
  const node = await api.createNode({ body: { name } });
  const target = await api.createTarget({
    body: { name, type: "local_dir", node_id: node.id, base_dir: base },
  });
  function startAgent() {
    const args = ["agent", "--enroll", node.enrollment_token, "--allow", scratch];
    const agent = holdfast.start(args, { stateDir: join(scratch, `${name}-state`), token: undefined });
    onTestFinished(async () => {
      agent.child.kill();
      await agent.ended;
    });
  }
  return { node, target, base, startAgent };
}

test("apply shows the difference, makes it, and loads its own export with none", async () => {
  const { node, target } = await newNode("attic");
  const file = join(scratch, "jobs.yaml");
  const text = `jobs:
  - name: tiered
    source: {node: attic, path: /srv/données}
    target: attic
    undo_hours: 48
    filesystems: {"<": true, "tmp": false}
    snapmgmt:
      type: tiered
      tiers: [{name: daily, cron: every day at 3 AM, keep: {local: 14, remote: 30}}]
    send: {snap_filters: [{type: snapmgmt}, {type: regex, regex: manual_.*}]}
    replicas: [hosted]
  - name: older
${indented(OLDER, 4)}`;
  writeFileSync(file, `\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");

  const dry = await holdfast.run(["apply", file, "--dry-run"]);
  expect(dry.stdout).toContain("create tiered\n");
  expect(dry.stdout).toContain("  ~ undo_hours: 0 -> 48\n");
  expect(await jobNamed("tiered")).toBeUndefined();

  await holdfast.json(["apply", file]);
  expect(await jobNamed("tiered")).toMatchObject({
    source: { node_id: node.id, path: "/srv/données" },
    target_id: target.id,
    replicas: [{ target_id: "hosted", snap_filters: [{ type: "snapmgmt" }, { regex: "manual_.*" }] }],
    next_run_at: expect.any(Number),
  });
  const exported = (await holdfast.run(["config"])).stdout;
  expect(exported).toContain("1x1h(keep=all) | 24x1h");
  for (const again of [text, exported])
    expect((await apply(again)).jobs.map(({ action }) => action)).toEqual(["none", "none"]);

  await apply("name: tiered\nretention: {keep_last: 2}\nexcludes: [cache]");
  expect(await jobNamed("tiered")).toMatchObject({
    undo_hours: 48,
    retention_enabled: true,
    excludes: ["cache"],
  });
});

test("a mistake in one job is named with its line, and no job changes", async () => {
  const input = "jobs:\n  - name: first\n  - name: second\n    target: nowhere\n";
  const { error } = await holdfast.json(["apply", "-"], { input, code: 2 });
  expect(error.message).toContain('line 4: target: There is no target named "nowhere"');
  expect(await jobNamed("first")).toBeUndefined();
});

test("flags set a job's source, schedule and replicas, and its runs wait for the node", async () => {
  const { node, target } = await newNode("cellar");
  const { json, run, source } = newCase();
  await json(["jobs", "create", "--node", "cellar"], { code: 2 });
  const flags = [
    "--node",
    "cellar",
    "--path",
    source,
    "--schedule",
    "every sunday",
    "--time-zone",
    "Asia/Tokyo",
  ];
  expect(await json(["jobs", "create", ...flags, "--replica", "cellar"])).toMatchObject({
    source: { node_id: node.id, path: source },
    snapmgmt: { type: "plain", schedule: "every sunday" },
    time_zone: "Asia/Tokyo",
    replicas: [{ target_id: target.id }],
  });
  expect((await run(["jobs", "show"])).stdout).toMatch(/on node cellar\n.*Replicas +cellar\n/s);
  const moved = await json([
    "jobs",
    "set",
    "--remove-replica",
    "cellar",
    "--target",
    "cellar",
    "--schedule",
    "ondemand",
  ]);
  expect(moved).toMatchObject({
    target_id: target.id,
    replicas: [],
    time_zone: "Asia/Tokyo",
    next_run_at: null,
  });

  const { token } = await api.createToken({ body: { name: "one", scopes: ["read"], job_id: moved.id } });
  expect((await run(["jobs", "show"], { token })).stdout).toContain(`on node ${node.id}\n`);
  expect((await run(["retention", "forecast", "--schedule", "1d"])).stderr).toContain("the policy alone");

  await json(["snapshot", "--expires", "2001-01-01"], { code: 2 });
  const { run_id } = await json(["snapshot", "--name", "later"]);
  expect((await json(["runs"])).items).toMatchObject([{ id: run_id, name: "later", waiting_for_node: true }]);
  expect((await json(["runs", "cancel", run_id])).status).toBe("cancelled");
  expect((await json(["runs", "log", run_id])).items).not.toEqual([]);
});

test("an agent takes a snapshot with the job's filters, wakeup replicates it, and scan misses it", async () => {
  const { target, base, startAgent } = await newNode("shed");
  const { job, json, run, source } = newCase({ kept: "a", "tmp/lost": "b", "tmp/reports/kept": "c" });
  await apply(`name: ${job}
source: {node: shed, path: ${JSON.stringify(source)}}
snapmgmt: manual
filesystems: {"<": true, tmp: false, tmp/reports<: true}
replicas: [{target: shed, format: archive_v1}]`);
  startAgent();

  const { run_id, job_id, source_files } = await json([
    "snapshot",
    "--name",
    "one",
    "--expires",
    "in 2 weeks",
    "--wait",
  ]);
  expect(source_files).toBe(2);
  const snapshot = () => api.getSnapshot({ params: { job_id, run_id } });
  const { expires_at, ended_at, copies } = await snapshot();
  expect((expires_at - ended_at) / 86_400).toBeCloseTo(14, 1);
  expect(copies).toHaveLength(1);

  expect((await json(["wakeup"])).replicating).toEqual([{ run_id, target_id: target.id }]);
  await expect
    .poll(async () => (await snapshot()).copies.map(({ status }) => status), { timeout: 60_000 })
    .toEqual(["present", "present"]);
  expect((await json(["snapshots", "--node", "shed"])).items).toMatchObject([{ run_id }]);

  rmSync(join(base, job_id, run_id), { recursive: true });
  expect((await run(["scan", "--target", "shed"])).stdout).toContain(`  missing  ${run_id}\n`);

  rmSync(source, { recursive: true });
  expect((await json(["snapshot", "--wait"], { code: 1 })).error.message).toContain("ended as failed");
});
