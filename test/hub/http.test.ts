// What only real sockets show: the embedded hub's front, and bodies that are refused in flight.
import { once } from "node:events";
import { Agent, type ClientRequest, request } from "node:http";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { newEmail } from "../../worker/testing/accounts.ts";
import { startHub, type TestHub } from "../support/hub.ts";

const MIB = 1024 * 1024;

let hub: TestHub;
let authorization: string;

beforeAll(async () => {
  hub = await startHub();
  authorization = `Bearer ${(await (await hub.signUp()).token(["admin"])).token}`;
});
afterAll(() => hub.stop());

async function answerTo(sent: ClientRequest) {
  const [response] = await once(sent, "response");
  return { status: response.statusCode, code: (await json(response)).error?.code };
}

test("a body past the limit is refused before it has arrived", async () => {
  const stated = request(`${hub.url}/api/tokens`, {
    method: "POST",
    headers: { authorization, "content-length": 5000 * MIB },
  });
  stated.flushHeaders();
  expect(await answerTo(stated)).toEqual({ status: 413, code: "body_too_large" });
  stated.destroy();

  const endless = request(`${hub.url}/api/tokens`, { method: "POST", headers: { authorization } });
  endless.write(Buffer.alloc(2 * MIB, " "));
  expect(await answerTo(endless)).toEqual({ status: 413, code: "body_too_large" });
  endless.destroy();
});

test("an answer that leaves the body unread arrives, and the connection serves the next request", async () => {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const sockets = new Set();
  async function send(method, path, headers, size) {
    const sent = request(hub.url + path, { method, headers: { ...headers, "content-length": size }, agent });
    sent.on("socket", (socket) => sockets.add(socket));
    const [{ status }] = await Promise.all([
      answerTo(sent),
      once(sent.end(Buffer.alloc(size, " ")), "finish"),
    ]);
    return status;
  }

  const { id } = await hub.api(authorization.slice(7)).createToken({ body: { name: "a", scopes: ["read"] } });
  for (const size of [10, 500_000, 16 * MIB, 100 * MIB]) {
    expect(await send("POST", "/api/tokens", {}, size)).toBe(401);
    expect(await send("POST", "/api/nothing", {}, size)).toBe(404);
    expect(await send("DELETE", `/api/tokens/${id}`, { authorization }, size)).toBe(size > MIB ? 413 : 200);
    expect(await send("PATCH", "/api/organization", { authorization }, 2)).toBe(200);
  }
  expect(sockets.size).toBe(1);
});

test("a pack needs a length, and its refusal arrives although it is large", async () => {
  const api = hub.api(authorization.slice(7));
  const { id: job_id } = await api.ensureJob({ body: { name: "packs" } });
  const { run_id } = await api.startRun({ params: { job_id }, body: {} });
  const put = (run: string) =>
    request(`${hub.url}/api/jobs/${job_id}/runs/${run}/packs/${"0".repeat(64)}`, {
      method: "PUT",
      headers: { authorization },
    });

  const chunked = put(run_id);
  chunked.write("part");
  expect(await answerTo(chunked.end())).toEqual({ status: 411, code: "length_required" });
  for (let round = 0; round < 3; round++) {
    expect(await answerTo(put("unknown").end(Buffer.alloc(16 * MIB)))).toEqual({
      status: 404,
      code: "not_found",
    });
    expect(await answerTo(put(run_id).end(Buffer.alloc(16 * MIB)))).toEqual({
      status: 400,
      code: "invalid_pack",
    });
  }
});

test("a client that hangs up halfway through a body harms nobody", async () => {
  const sent = request(`${hub.url}/api/tokens`, {
    method: "POST",
    headers: { authorization, "content-length": 1000 },
  }).on("error", () => {});
  await new Promise((resolve) => sent.write("{", resolve));
  await hub.api().health();
  sent.destroy();
  expect((await hub.api().health()).status).toBe("ok");
});

test("Miniflare's own routes and headers do nothing", async () => {
  for (const path of ["/cdn-cgi/local/explorer", "/cdn-cgi/handler/scheduled", "/cdn-cgi/platform-proxy"]) {
    const response = await fetch(hub.url + path);
    expect([response.status, (await response.json()).error.code]).toEqual([404, "not_found"]);
  }
  const headers = { "mf-original-url": `${hub.url}/api/tokens`, "mf-cf-blob": "not JSON", "mf-op": "GET" };
  expect(await (await fetch(`${hub.url}/api/health`, { headers })).json()).toMatchObject({ status: "ok" });

  const tunnel = request(hub.url, { method: "CONNECT", path: `127.0.0.1:${hub.port}` }).end();
  await expect(once(tunnel, "connect")).rejects.toThrow("socket hang up");
});

/** Eleven wrong passwords for one account, each claiming another address. */
async function lastOfManyGuesses(at: TestHub) {
  const body = JSON.stringify({ email: newEmail(), password: "guess" });
  let status = 0;
  for (let guess = 0; guess <= 10; guess++) {
    const headers = {
      "cf-connecting-ip": `192.0.2.${guess}`,
      "x-forwarded-for": `192.0.2.0, 192.0.2.${guess}`,
    };
    status = (await fetch(`${at.url}/api/auth/signin`, { method: "POST", headers, body })).status;
  }
  return status;
}

test("a client cannot choose its address, but a trusted proxy names it", async () => {
  expect(await lastOfManyGuesses(hub)).toBe(429);

  const proxied = await startHub({ env: { HOLDFAST_TRUST_PROXY: "1" } });
  onTestFinished(() => proxied.stop());
  expect(await lastOfManyGuesses(proxied)).toBe(401);
  await proxied.signUp();
  await expect(proxied.signUp()).rejects.toMatchObject({ code: "signup_closed" });
});
