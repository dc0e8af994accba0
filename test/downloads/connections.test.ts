// What only a real socket shows: a client that stalls or leaves.
import { once } from "node:events";
import { get } from "node:http";
import { afterAll, beforeAll, expect, test } from "vitest";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { codec } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { startHub, type TestHub } from "../support/hub.ts";

/** Far more than the sockets on the way can hold. */
const SIZE = 80_000_000;

let hub: TestHub;
beforeAll(async () => {
  hub = await startHub();
});
afterAll(() => hub?.stop());

test("a stalled download holds its lease, and a client that leaves gives it back", async () => {
  const { api, token } = await (await hub.signUp()).token(["manage"]);
  const { id: job_id } = await api.createJob({ body: { name: "large" } });
  const source = new MemorySource({ zeros: new Uint8Array(SIZE) });
  const origin = { client: "api", host: "", path: "" };
  const { run_id } = await backUpToHub({
    api,
    jobId: job_id,
    source,
    origin,
    codec,
    clock: systemClock,
    patienceMs: 0,
  });
  const isInUse = async () => (await api.getSnapshot({ params: { job_id, run_id } })).in_use;
  const headers = { authorization: `Bearer ${token}` };
  const urlOf = (route) => `${hub.url}/api/jobs/${job_id}/snapshots/${run_id}/${route}?path=zeros`;

  const head = await fetch(urlOf("file"), { method: "HEAD", headers });
  expect(head.headers.get("content-length")).toBe(String(SIZE));
  for (const route of ["file", "zip"]) {
    const [stalled] = await once(get(urlOf(route), { headers }), "response");
    expect(stalled.headers["content-length"]).toBe(route === "file" ? String(SIZE) : undefined);
    // Had the hub buffered the first download, it would have ended before this one.
    expect((await (await fetch(urlOf(route), { headers })).arrayBuffer()).byteLength).toBeGreaterThanOrEqual(
      SIZE,
    );
    expect(await isInUse()).toBe(true);
    stalled.destroy();
    await expect.poll(isInUse, { timeout: 20_000 }).toBe(false);
  }
});
