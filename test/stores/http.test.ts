import { createServer, type RequestListener } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { type NodeTransportOptions, nodeTransport } from "../../agent/stores/transport.ts";
import { openRemoteStore, type RemoteOptions } from "../../core/stores/remote.ts";
import { failure, MIB, noise, textOf } from "../../core/stores/testing/bodies.ts";
import { checkPublicUrl } from "../../core/targets/address-guard.ts";
import { listen } from "../support/servers/listen.ts";

async function serve(handle: RequestListener) {
  const seen: (string | undefined)[] = [];
  const server = await listen(
    createServer((request, response) => {
      seen.push(request.headers.authorization);
      handle(request, response);
    }),
  );
  onTestFinished(server.stop);
  return { ...server, seen };
}

const redirectTo = (location: string) => serve((_, response) => response.writeHead(307, { location }).end());

function open(url: string, { guard, ...options }: NodeTransportOptions & Pick<RemoteOptions, "guard"> = {}) {
  const access = { type: "webdav" as const, url, username: "user", password: "secret" };
  return openRemoteStore(access, "job", { transport: nodeTransport(options), guard });
}

test("the guard refuses a request, and a redirect, before anything is sent there", async () => {
  const inner = await serve((_, response) => response.end("private"));
  const outer = await redirectTo(inner.origin);
  const guard = (url: string) => (new URL(url).origin === outer.origin ? undefined : checkPublicUrl(url));
  for (const { origin } of [inner, outer])
    await expect(open(origin, { guard }).get("a")).rejects.toMatchObject({
      ...failure("config"),
      message: expect.stringContaining("loopback"),
    });
  expect([outer.seen.length, inner.seen.length]).toEqual([1, 0]);
});

test("a download follows a redirect to another origin without credentials, and a delete does not follow", async () => {
  const mirror = await serve((_, response) => response.end("content"));
  const store = open((await redirectTo(mirror.origin)).origin);
  expect(textOf(await store.get("a"))).toBe("content");
  await expect(store.delete(["a"])).rejects.toMatchObject(failure("config"));
  expect(mirror.seen).toEqual([undefined]);
});

test("a 404 from another origin proves nothing, and a loop ends", async () => {
  const stranger = await serve((_, response) => response.writeHead(404).end());
  await expect(open((await redirectTo(stranger.origin)).origin).get("a")).rejects.toMatchObject(
    failure("http"),
  );
  await expect(open((await redirectTo("/again")).origin).get("a")).rejects.toThrow(/loop/);
});

test("a server that goes quiet is a network failure", async () => {
  const silent = await serve(() => {});
  const stalling = await serve((_, response) => response.writeHead(200).write("half"));
  for (const { origin } of [silent, stalling])
    await expect(open(origin, { idleMs: 200 }).get("a")).rejects.toMatchObject({
      ...failure("network"),
      message: expect.stringContaining("no answer"),
    });
});

test("a refusal that comes before the body was read is reported as it is", async () => {
  const { origin } = await serve((request, response) =>
    response.writeHead(request.method === "PUT" ? 507 : 201).end(),
  );
  await expect(open(origin).put("a", noise(16 * MIB))).rejects.toThrow(/out of space/);
});

test("every byte passes the throttle, both ways", async () => {
  const { origin } = await serve((request, response) =>
    request.resume().on("end", () => response.end(request.method === "GET" ? noise(MIB) : "")),
  );
  let passed = 0;
  const store = open(origin, {
    async throttle(bytes) {
      passed += bytes;
    },
  });
  await store.put("a", noise(MIB));
  expect(passed).toBe(MIB);
  await store.get("a");
  expect(passed).toBe(2 * MIB);
});
