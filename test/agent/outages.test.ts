import { existsSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeTree, MIB, noise } from "../command/testing/tree.ts";
import { eventually } from "../support/agent.ts";
import { startSite } from "./site.ts";

const { api, hub, holdfast, addMachine, addDisk, addJob } = await startSite({ ownHub: true });
const nas = await addMachine();
const limitTo = (bandwidth_limit) => api.updateNode({ params: nas.params, body: { bandwidth_limit } });

/** A run that the bandwidth limit keeps going for minutes. */
async function slowRun() {
  await limitTo(64_000);
  const job = await addJob(nas, {}, { "large.bin": noise(7 * MIB) });
  const runId = await job.start();
  await eventually(async () =>
    expect((await api.getRun(job.of(runId))).progress?.done_bytes).toBeGreaterThan(0),
  );
  expect((await api.getRun(job.of(runId))).status).toBe("running");
  return { job, runId };
}

test("a backup and a delete wait for an agent that is down, and use no attempts", async () => {
  const { base_dir, target_id } = await addDisk(nas);
  const job = await addJob(nas, { format: "archive_v1", target_id });
  const old = await job.backUp();
  expect((await nas.stop()).code).toBe(0);
  await nas.becomes("offline");

  const runId = await job.start();
  await job.delete(old);
  await job.snapshotBecomes(old, { delete_task: { waiting_for_node: true, attempts: 0 } });
  await eventually(async () =>
    expect(await api.getRun(job.of(runId))).toMatchObject({ status: "queued", waiting_for_node: true }),
  );
  expect(existsSync(join(base_dir, job.id, old))).toBe(true);

  await nas.start();
  await job.succeeded(runId);
  await job.snapshotBecomes(old, { status: "deleted" });
  expect(existsSync(join(base_dir, job.id, old))).toBe(false);
});

test("a backup whose agent is killed is made again when the agent returns", async () => {
  const { job } = await slowRun();
  await nas.stop("SIGKILL");
  await limitTo(null);
  await nas.start();
  const snapshot = await eventually(async () => {
    const { items } = await api.listSnapshots({ params: job.params });
    expect(items).toHaveLength(1);
    return items[0];
  });
  expect(describeTree(await job.restore(snapshot.run_id))).toEqual(describeTree(job.source));
});

test("a run outlasts a crash of the hub, and the agent reconnects by itself", async () => {
  const { job, runId } = await slowRun();
  await hub.restart("SIGKILL");
  await nas.becomes("online");
  await limitTo(null);
  await job.succeeded(runId);
  expect(describeTree(await job.restore(runId))).toEqual(describeTree(job.source));
});

test("cancelling stops a run on the agent, and so does SIGTERM", async () => {
  const first = await slowRun();
  await api.cancelRun(first.job.of(first.runId));
  await eventually(() => expect(nas.log()).toMatch(new RegExp(`${first.runId} of .* ended`)));
  const { job, runId } = await slowRun();
  expect((await nas.stop()).code).toBe(0);
  expect((await api.getRun(job.of(runId))).status).not.toBe("running");
});

test("revoking ends the agent with the reason, for good, and fails its work", async () => {
  const laptop = await addMachine();
  const job = await addJob(laptop);
  await holdfast.json(["nodes", "revoke", laptop.name]);
  expect(await laptop.ended()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("The node was revoked."),
  });
  const again = await holdfast.run(["agent", "--allow", laptop.disk], {
    stateDir: join(laptop.disk, "home"),
  });
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining("The node was revoked.") });
  const failure = await job.start().then(
    async (runId) => (await job.ended(runId)).error,
    (error) => error.message,
  );
  expect(failure).toMatch(/node/);
});

test("a request that offers another protocol is served as an ordinary one", async () => {
  const headers = { connection: "Upgrade", upgrade: "h2c" };
  const status = await new Promise((resolve, reject) =>
    get(`${hub.url}/api/health`, { headers, agent: false }, (answer) =>
      resolve(answer.resume().statusCode),
    ).on("error", reject),
  );
  expect(status).toBe(200);
});
