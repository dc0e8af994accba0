import { evictDurableObject, runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { equalBytes } from "../../core/bytes.ts";
import { CLOSE, PING, PONG, SILENCE_LIMIT_MS } from "../../core/link/messages.ts";
import { MAX_VALUE_BYTES } from "../../core/link/wire.ts";
import { systemClock } from "../../core/time.ts";
import { connectAgent, enrolledNode, until } from "../../worker/testing/agent.ts";
import { signUp } from "../../worker/testing/hub.ts";
import { nodeObject } from "./client.ts";

const DISK = { type: "local_dir", base_dir: "/srv" } as const;
let api: object;

beforeAll(async () => {
  ({ api } = await signUp());
});

async function rig(settings = {}) {
  const { id, secret } = await enrolledNode(api, settings);
  const node = nodeObject(env, id);
  const stub = env.NODES.getByName(id);
  const told = { jobs: [], failures: 0 };
  await runInDurableObject(stub, (object) => {
    const getByName = (job) => ({
      async nodeChanged(nodeId, runs) {
        if (told.failures-- > 0) throw new Error("overloaded");
        told.jobs.push([job, nodeId, runs]);
      },
    });
    object.env = { ...env, JOBS: { getByName } };
  });
  return {
    id,
    node,
    stub,
    told,
    params: { node_id: id },
    connect: (hello?) => connectAgent(secret, hello),
    /** Gives the error in place of throwing it. */
    ask: (method, ...args) => node.call("target", DISK, "job", method, args).catch((error) => error),
  };
}

test("carries the largest value both ways, and errors with their details", async () => {
  const { connect, ask } = await rig();
  const agent = await connect();
  const bytes = new Uint8Array(MAX_VALUE_BYTES).map((_, index) => index % 251);
  const echoed = ask("put", "key", bytes, undefined);
  const call = await agent.nextCall();
  agent.answer(call, { value: call.args[3][1] });
  expect(equalBytes(await echoed, bytes)).toBe(true);

  const error = { code: "store_failed", message: "Denied.", details: { kind: "auth" } };
  const failed = ask("probe");
  agent.answer(await agent.nextCall(), { error });
  expect(await failed).toMatchObject(error);
});

test("is offline before the agent connects, when it drops during a call, and when it goes silent", async () => {
  const { connect, ask, params } = await rig();
  expect(await ask("probe")).toMatchObject({ code: "node_offline" });
  const agent = await connect();
  expect(await api.getNode({ params })).toMatchObject({
    status: "online",
    version: "1.2.3",
    hostname: "nas",
  });
  const dropped = ask("probe");
  await agent.nextCall();
  agent.socket.close(1000);
  expect(await dropped).toMatchObject({ code: "node_offline" });

  const silent = await connect();
  silent.socket.send(PING);
  await until(() => silent.texts.includes(PONG));
  const later = vi.spyOn(systemClock, "now").mockImplementation(() => Date.now() + SILENCE_LIMIT_MS + 1000);
  onTestFinished(() => later.mockRestore());
  expect(await api.getNode({ params })).toMatchObject({
    status: "offline",
    last_seen_at: expect.any(Number),
  });
  await until(() => silent.closedWith === CLOSE.broken);
});

test("keeps its link and its limits through hibernation", async () => {
  const { connect, ask, stub } = await rig({ max_concurrent_deletes: 2 });
  const agent = await connect();
  await evictDurableObject(stub);
  agent.socket.send(PING);
  await until(() => agent.texts.includes(PONG));
  const answers = [ask("delete", []), ask("delete", [])];
  await until(() => agent.calls.length === 2);
  for (const call of agent.calls) agent.answer(call, { value: "done" });
  expect(await Promise.all(answers)).toEqual(["done", "done"]);
});

test("a new connection replaces the old, and tells a second agent from a reconnect", async () => {
  const { connect, ask } = await rig();
  const [first, again, second] = [await connect(), await connect(), await connect({ instance: "second" })];
  await until(() => first.closedWith && again.closedWith);
  expect([first.closedWith, again.closedWith]).toEqual([CLOSE.broken, CLOSE.replaced]);
  const answer = ask("has", "key");
  second.answer(await second.nextCall(), { value: true });
  expect(await answer).toBe(true);
});

test("holds deletes beyond the node's limit, and bulk reads beyond the bytes in flight", async () => {
  const { connect, ask, params } = await rig({ max_concurrent_deletes: 1 });
  const agent = await connect();
  const asked = ["delete", "removeCopy", "delete", "get", "get", "get"].map((method) => ask(method, "key"));
  const methods = () => agent.calls.map((call) => call.args[2]).sort();
  await until(() => agent.calls.length >= 3);
  asked.push(ask("has", "key"));
  await until(() => methods().includes("has"));
  expect(methods().filter((method) => method === "get")).toHaveLength(2);
  expect(agent.calls).toHaveLength(4);

  await api.updateNode({ params, body: { max_concurrent_deletes: 3, bandwidth_limit: 50_000 } });
  await until(() => agent.calls.length === 6);
  expect(agent.settings.bandwidth_limit).toBe(50_000);
  for (const _ of asked) agent.answer(await agent.nextCall(), { value: "done" });
  expect(await Promise.all(asked)).toEqual(Array(7).fill("done"));
});

test("tells a waiting job that the agent is back, until the job has heard", async () => {
  const { id, node, stub, told, connect } = await rig();
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  expect(await node.watch("job")).toBe("offline");
  told.failures = 1;
  await connect({ active_runs: ["run"] });
  await until(() => log.mock.calls.length > 0);
  await until(async () => (await runDurableObjectAlarm(stub)) && told.jobs.length > 0);
  // Its run was active, so it also hears that the next agent has lost it.
  await connect({ instance: "restarted" });
  await until(() => told.jobs.length === 2);
  expect(told.jobs).toEqual([
    ["job", id, ["run"]],
    ["job", id, []],
  ]);
});

test("revoking closes the link, tells the jobs, and makes calls a fault of configuration", async () => {
  const { id, node, told, connect, ask, params } = await rig();
  const agent = await connect();
  const started = node.call("startRun", { job_id: "job", run_id: "run" });
  agent.answer(await agent.nextCall());
  await started;
  expect(await api.revokeNode({ params })).toMatchObject({ status: "revoked", online: false });
  await until(() => agent.closedWith === CLOSE.revoked && told.jobs.length > 0);
  expect(told.jobs).toEqual([["job", id, []]]);
  expect(await node.watch("job")).toBe("revoked");
  expect(await ask("probe")).toMatchObject({ code: "store_failed", details: { kind: "config" } });
});
