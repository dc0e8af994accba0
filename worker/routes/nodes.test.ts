import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { routes } from "../../core/api/routes/index.ts";
import { CLOSE } from "../../core/link/messages.ts";
import { DAY, MINUTE } from "../../core/time.ts";
import { connectAgent, enrolledNode, until } from "../testing/agent.ts";
import { movableClock } from "../testing/clock.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";
import { outcome, outcomes } from "../testing/outcome.ts";

const enroll = (enrollment_token, at = hub) => at.api().enrollNode({ body: { enrollment_token } });

test("an enrolment token works once, for a day, and only its hash is kept", async () => {
  const clock = movableClock();
  const timed = testHub({ clock });
  const { api } = await timed.signUp();
  const { id, enrollment_token: stale, ...node } = await api.createNode({ body: { name: "nas" } });
  expect(node).toMatchObject({ status: "pending", max_concurrent_deletes: 2, bandwidth_limit: null });
  clock.advance(DAY);
  expect(await outcome(enroll(stale, timed))).toBe("invalid_credentials");

  const params = { node_id: id };
  const { enrollment_token } = await api.renewEnrollment({ params });
  const tries = [1, 2].map(() => enroll(enrollment_token, timed));
  expect(await outcomes(tries)).toEqual(["invalid_credentials", "ok"]);
  const shown = await api.getNode({ params });
  expect(routes.getNode.response.parse(shown)).toEqual({ ...shown, status: "offline" });
  const audit = (await api.listAudit()).items;
  expect(audit[0]).toMatchObject({ action: "node.enroll", actor_type: "node", actor: "node nas" });
  const kept = JSON.stringify([audit, await env.DB.prepare("select * from nodes").all()]);
  for (const secret of [stale, enrollment_token, (await Promise.any(tries)).secret])
    expect(kept).not.toContain(secret);
});

test("enrolling a node again needs admin, and shuts out its earlier agent", async () => {
  const owner = await signUp();
  const { id, secret } = await enrolledNode(owner.api);
  const agent = await connectAgent(secret);
  const params = { node_id: id };
  expect(await outcome((await owner.token(["manage"])).api.renewEnrollment({ params }))).toBe(
    "insufficient_scope",
  );
  await enroll((await owner.api.renewEnrollment({ params })).enrollment_token);
  await until(() => agent.closedWith === CLOSE.revoked);
  expect(await outcome(hub.api(secret).openNodeSocket())).toBe("unauthenticated");
});

test("nodes belong to one organization, and a name is free again once its node is revoked", async () => {
  const [{ api }, stranger] = [await signUp(), await signUp()];
  const { id, enrollment_token } = await api.createNode({ body: { name: "nas" } });
  const request = { params: { node_id: id }, body: { name: "mine" } };
  for (const name of ["updateNode", "renewEnrollment", "revokeNode"])
    expect(await outcome(stranger.api[name](request))).toBe("not_found");
  expect((await stranger.api.listNodes()).items).toEqual([]);
  expect(await outcome(api.createNode({ body: { name: "nas" } }))).toBe("name_taken");
  await api.revokeNode(request);
  expect(await outcomes([enroll(enrollment_token), api.updateNode(request)])).toEqual([
    "invalid_credentials",
    "not_found",
  ]);
  await api.createNode({ body: { name: "nas" } });
  expect((await api.listNodes()).items.map((node) => node.status)).toEqual(["revoked", "pending"]);
});

test("a node's secret opens only flagged routes, of a job for which it has a current run", async () => {
  const { api } = await signUp();
  const node = await enrolledNode(api);
  const asNode = hub.api(node.secret);
  const job_id = (await api.createJob({ body: { name: "docs" } })).id;
  const { run_id } = await api.startRun({ params: { job_id }, body: {} });
  const params = { job_id, run_id, hash: "0".repeat(64) };
  // A caller who is let in learns that there is no such pack.
  const read = () =>
    asNode.readPack({ params }).catch(({ code, message }) => (message.includes("pack") ? "ok" : code));
  const setRun = (status, endedAgo) =>
    env.DB.prepare(
      "update runs set node_id = ?, status = ?, ended_at = unixepoch() - ?, revision = 1e9 where id = ?",
    )
      .bind(node.id, status, endedAgo, run_id)
      .run();

  expect(await read()).toBe("forbidden");
  await setRun("succeeded", 11 * MINUTE);
  expect(await read()).toBe("forbidden");
  await setRun("succeeded", 5 * MINUTE);
  expect(await read()).toBe("ok");
  await setRun("interrupted", 4 * DAY);
  expect(await read()).toBe("forbidden");
  await setRun("interrupted", 2 * DAY);
  expect(await read()).toBe("ok");
  await setRun("running", null);
  expect(await read()).toBe("ok");
  for (const [name, route] of Object.entries(routes)) {
    if (route.allowsNodes || route.access === "public" || route.access === "node") continue;
    const named = new Proxy(params, { get: (known, key) => known[key] ?? "x" });
    expect(await outcome(asNode[name]({ params: named })), name).toBe("forbidden");
  }
  expect(await outcome(api.openNodeSocket())).toBe("forbidden");
  await api.revokeNode({ params: { node_id: node.id } });
  expect(await read()).toBe("unauthenticated");
});
