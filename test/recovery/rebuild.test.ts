import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { describeTree, noise, writeTree } from "../command/testing/tree.ts";
import { makeScratch } from "../command/testing/world.ts";
import { startAgent } from "../support/agent.ts";
import { createCommand } from "../support/command.ts";
import { startHub } from "../support/hub.ts";
import { startWebDav } from "../support/servers/webdav.ts";

const scratch = makeScratch();
const dataDir = join(scratch, "hub");
const [hub, dav] = await Promise.all([startHub({ dataDir }), startWebDav()]);
afterAll(() => Promise.all([hub.stop(), dav.stop()]));
const source = writeTree(join(scratch, "source"), { "notes.txt": "first", large: noise(300_000) });
const tree = describeTree(source);
const withKey = { env: { HOLDFAST_PASSPHRASE: "a passphrase for this test" } };
let count = 0;

async function signUp() {
  const { token, api } = await (await hub.signUp()).token(["admin"]);
  return { api, ...createCommand({ url: hub.url, token, stateDir: join(scratch, `state-${++count}`) }) };
}

/** Restarts the hub without these parts of its state. */
async function lose(...parts: string[]) {
  await hub.halt();
  for (const part of parts) rmSync(join(dataDir, part), { recursive: true });
  await hub.restart();
}

async function expectRestores(job: string, options = {}) {
  const to = join(scratch, `restored-${++count}`);
  await user.json(["restore", "--job", job, "--to", to], options);
  expect(describeTree(to)).toEqual(tree);
}

let user = await signUp();
const target_id = (await user.api.createTarget({ body: { name: "dav", ...dav.access } })).id;
for (const [name, format] of [
  ["chunks", "chunked_v1"],
  ["archives", "archive_v1"],
])
  await user.api.createJob({ body: { name, target_id, format } });
const [plain] = await Promise.all([
  user.json(["backup", source, "--job", "plain", "--name", "kept"]),
  user.json(["backup", source, "--job", "secret", "--encrypt"], withKey),
  ...["chunks", "archives"].map((job) => user.json(["backup", source, "--job", job])),
]);
const params = { job_id: plain.job_id, run_id: plain.run_id };
await user.api.pinSnapshot({ params });
const PINNED = { name: "kept", status: "present", pinned_at: expect.any(Number) };

test("a job whose index is lost keeps its settings, and gets its snapshots back", async () => {
  await user.api.updateJob({ params, body: { excludes: ["*.log"] } });
  await lose("state/do");
  expect((await user.run(["backup", source, "--job", "plain", "--retry-for", "0"])).stderr).toContain(
    "holdfast rebuild",
  );
  expect(await user.json(["rebuild", "--job", "plain"])).toMatchObject({ snapshot_count: 1 });
  expect(await user.api.getJob({ params })).toMatchObject({ excludes: ["*.log"] });
  expect(await user.api.getSnapshot({ params })).toMatchObject(PINNED);
  await expectRestores("plain");
  await user.json(["rebuild", "--job", "chunks"]);
  await expectRestores("chunks");
});

test("a hub whose catalog is lost rebuilds its hosted jobs, also an encrypted one", async () => {
  await lose("state/d1");
  user = await signUp();
  expect((await user.json(["rebuild"])).items).toEqual(
    expect.arrayContaining([expect.objectContaining({ name: "secret", encrypted: true, in_catalog: false })]),
  );
  await user.json(["rebuild", "--job", "plain"]);
  expect(await user.api.getSnapshot({ params })).toMatchObject(PINNED);
  expect((await user.json(["backup", source, "--job", "plain"])).transfer_bytes).toBeLessThan(10_000);
  await expectRestores("plain");

  expect((await user.json(["rebuild", "--job", "secret"])).targets[0].unread).toHaveLength(1);
  expect((await user.json(["scan", "--job", "secret"], withKey)).targets[0].unread).toEqual([]);
  await expectRestores("secret", withKey);
});

test("a new hub rebuilds from a server, and takes a disk's copy of it as a replica", async () => {
  await lose(".");
  user = await signUp();
  await user.api.createTarget({ body: { name: "dav", ...dav.access } });
  for (const job of ["chunks", "archives"]) {
    await user.json(["rebuild", "--target", "dav", "--job", job, "--name", `old ${job}`]);
    await expectRestores(`old ${job}`);
  }

  const base_dir = join(scratch, "disk");
  cpSync(dav.baseDir, base_dir, { recursive: true });
  const agent = await startAgent({
    url: hub.url,
    api: user.api,
    stateDir: join(scratch, "agent"),
    allow: [base_dir],
  });
  onTestFinished(async () => void (await agent.stop()));
  await user.api.createTarget({ body: { name: "disk", type: "local_dir", node_id: agent.id, base_dir } });
  await user.json(["rebuild", "--target", "disk", "--job", "old archives"]);
  const [{ copies }] = (await user.json(["snapshots", "--job", "old archives"])).items;
  expect(copies.map(({ role }) => role).sort()).toEqual(["primary", "replica"]);
});
