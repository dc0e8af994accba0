import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nodeWithoutZstd } from "../command/testing/old-node.ts";
import { pathsIn, writeTree } from "../command/testing/tree.ts";
import { eventually } from "../support/agent.ts";
import { DIST } from "../support/command.ts";
import { startSite } from "./site.ts";

const { api, scratch, holdfast, addMachine, addTarget, addJob } = await startSite();
const HOSTILE = '$(touch pwned); "db" `touch pwned`';
const hooksFolder = writeTree(join(scratch, "etc"), {
  "hooks.yaml": `
'${HOSTILE}':
  before: printf %s "$HOLDFAST_JOB_NAME" > "$HOLDFAST_SOURCE/dump.sql"; echo dumped
  after: rm "$HOLDFAST_SOURCE/dump.sql"; echo "$HOLDFAST_RESULT" > "$HOLDFAST_RUN_ID"
failing:
  before: echo no such database >&2; exit 3
  after: echo "$HOLDFAST_RESULT" > "$HOLDFAST_RUN_ID"
`,
});
const nas = await addMachine({
  args: ["--hooks", join(hooksFolder, "hooks.yaml")],
  program: [...nodeWithoutZstd(scratch), join(DIST, "holdfast.cjs")],
});
const REFUSED = { status: "failed", error: expect.stringContaining("--allow") };

test("a node shows what its agent said, and the identity is private", async () => {
  const { items } = await holdfast.json(["nodes"]);
  const { stdout: version } = await holdfast.run(["--version"]);
  expect(items).toMatchObject([
    { name: nas.name, online: true, version: version.trim(), allowed_dirs: [nas.disk] },
  ]);
  expect(statSync(nas.identityFile).mode & 0o777).toBe(0o600);
  const changed = await holdfast.json(["nodes", "set", nas.name, "--bandwidth-limit", "50M"]);
  expect(changed.bandwidth_limit).toBe(50_000_000);
});

test("a used token enrols no second machine, and a mistake in the hooks spends none", async () => {
  const agent = (token, ...more) => holdfast.run(["agent", "--allow", scratch, "--enroll", token, ...more]);
  expect(await agent(nas.enrollmentToken)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("was used"),
  });
  const { id, enrollment_token } = await holdfast.json(["nodes", "add", "spare"]);
  const file = join(scratch, "wrong.yaml");
  writeFileSync(file, "db:\n  befor: dump\n");
  expect(await agent(enrollment_token, "--hooks", file)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("line 2"),
  });
  expect((await api.getNode({ params: { node_id: id } })).status).toBe("pending");
});

test.runIf(process.platform === "linux")("the threads that a run starts end with it", async () => {
  const threads = () => readdirSync(`/proc/${nas.pid()}/task`).length;
  const idle = threads();
  await (await addJob(nas)).backUp();
  await eventually(() => expect(threads()).toBe(idle));
});

test("nothing outside --allow is read or written, by a like name or through a link", async () => {
  const outside = writeTree(`${nas.disk}-private`, { "secret.txt": "secret" });
  const link = join(nas.disk, "link");
  symlinkSync(outside, link);
  const good = await addJob(nas);
  const snapshot = await good.backUp();
  for (const path of [outside, link]) {
    const job = await addJob(nas, { source: { node_id: nas.id, path } });
    expect(await job.ended(await job.start())).toMatchObject(REFUSED);
    expect(await good.ended(await good.restoreOn(nas, snapshot, join(path, "new")))).toMatchObject(REFUSED);
    const target_id = await addTarget({ type: "local_dir", node_id: nas.id, base_dir: path });
    expect(await api.testTarget({ params: { target_id } })).toMatchObject({
      error_kind: "config",
      message: REFUSED.error,
    });
    const onto = await addJob(nas, { target_id });
    expect(await onto.ended(await onto.start())).toMatchObject(REFUSED);
  }
  expect(readdirSync(outside)).toEqual(["secret.txt"]);
});

test("the agent's identity is neither backed up nor restored over", async () => {
  const home = writeTree(join(nas.disk, "home"), { "config/other.txt": "kept" });
  const job = await addJob(nas, { source: { node_id: nas.id, path: home } });
  const runId = await job.backUp();
  expect(pathsIn(await job.restore(runId)).filter((path) => path.startsWith("config/"))).toEqual([
    "config/other.txt",
  ]);
  expect((await job.ended(await job.restoreOn(nas, runId, home))).error).toContain("its own configuration");
});

const eventsOf = async (job, runId) =>
  (await api.listRunEvents(job.of(runId))).items.map(({ message }) => message).join("\n");

test("commands run around a backup, and a job's name stays text in them", async () => {
  const job = await addJob(nas, { name: HOSTILE });
  const runId = await job.backUp();
  await eventually(async () =>
    expect(await eventsOf(job, runId)).toMatch(/dumped.*after command succeeded/s),
  );
  expect(readFileSync(join(await job.restore(runId), "dump.sql"), "utf8")).toBe(HOSTILE);
  expect(readFileSync(join(hooksFolder, runId), "utf8")).toBe("succeeded\n");
  expect([join(job.source, "dump.sql"), join(hooksFolder, "pwned")].filter(existsSync)).toEqual([]);
});

test("a before command that fails ends the run, and the after command still runs", async () => {
  const job = await addJob(nas, { name: "failing" });
  const runId = await job.start();
  expect(await job.ended(runId)).toMatchObject({
    status: "failed",
    error: expect.stringContaining("code 3"),
  });
  await eventually(async () => expect(await eventsOf(job, runId)).toContain("no such database"));
  expect(readFileSync(join(hooksFolder, runId), "utf8")).toBe("failed\n");
  expect((await api.listSnapshots({ params: job.params })).items).toEqual([]);
});
