import { describe, expect, test } from "vitest";
import { createApi } from "../../core/api/client.ts";
import { signUp, testHub } from "../testing/hub.ts";

test("an owner can lower the operator's quota, and not raise it", async () => {
  const [usual, special] = [await signUp(), await signUp()];
  const hub = testHub({ env: { STORAGE_QUOTA: `1kB, ${special.organizationId}=none` } });
  const api = hub.api((await usual.token(["admin"])).token);
  const set = (quota_bytes) => api.setQuota({ body: { quota_bytes } });
  await expect(set(1001)).rejects.toMatchObject({ code: "forbidden" });
  expect(await set(400)).toMatchObject({ quota_bytes: 400, operator_quota_bytes: 1000 });
  expect(await set(null)).toMatchObject({ quota_bytes: 1000 });

  const { token } = await special.token(["admin"]);
  expect(await hub.api(token).setQuota({ body: { quota_bytes: 5000 } })).toMatchObject({ quota_bytes: 5000 });
  const lowered = testHub({ env: { STORAGE_QUOTA: "1kB" } });
  expect(await lowered.api(token).getLimits()).toMatchObject({ quota_bytes: 1000, own_quota_bytes: 5000 });
});

describe("the request limit", () => {
  async function limitedHub(env) {
    const clock = {
      time: Date.now(),
      now: () => clock.time,
      async sleep(milliseconds) {
        clock.time += milliseconds;
      },
    };
    const hub = testHub({ clock, env: { REQUEST_LIMIT: "120", REQUEST_SAMPLES: undefined, ...env } });
    const { token } = await (await signUp()).token(["read"]);
    const ask = () => hub.fetch("/api/organization", { headers: { authorization: `Bearer ${token}` } });
    return { clock, hub, token, ask };
  }

  test("refuses one organization with Retry-After, which the client waits out", async () => {
    const { clock, hub, token, ask } = await limitedHub();
    for (let sent = 0; sent < 120; sent++) expect((await ask()).status).toBe(200);
    const refused = await ask();
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "1"]);
    const start = clock.time;
    await createApi({ ...hub, clock, token: (await (await signUp()).token(["read"])).token }).listJobs();
    expect(clock.time).toBe(start);

    const stop = new AbortController();
    const stopping = createApi({ ...hub, token, onRateLimited: () => stop.abort() });
    await expect(stopping.listJobs({ signal: stop.signal })).rejects.toMatchObject({ code: "cancelled" });
    await createApi({ ...hub, clock, token }).listJobs();
    expect(clock.time - start).toBeGreaterThanOrEqual(1000);
  });

  test("pauses an organization that other isolates have seen too much of", async () => {
    const { clock, ask } = await limitedHub({ REQUEST_SAMPLES: { limit: async () => ({ success: false }) } });
    let answer = await ask();
    for (let sent = 0; sent < 30 && answer.ok; sent++) answer = await ask();
    expect(answer.status).toBe(429);
    clock.time += Number(answer.headers.get("retry-after")) * 1000;
    expect((await ask()).status).toBe(200);
  });
});
