import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { allItems } from "../../core/api/client.ts";
import { openTarget, targetAccess } from "../targets/open.ts";
import { enrolledNode } from "../testing/agent.ts";
import { signUp, testHub } from "../testing/hub.ts";
import { outcome } from "../testing/outcome.ts";

const DAV = {
  name: "dav",
  type: "webdav",
  url: "https://dav.example.com/b",
  username: "someone",
  password: "sesame",
};
const S3 = {
  name: "s3",
  type: "s3",
  endpoint: "https://s3.example.com",
  bucket: "b",
  access_key: "AK",
  secret_key: "SK",
};
const CONFIG = { code: "store_failed", details: { kind: "config" } };

test("credentials are sealed for their target, can be changed, and are never shown", async () => {
  const { api, organizationId } = await signUp();
  const [dav, s3] = [await api.createTarget({ body: DAV }), await api.createTarget({ body: S3 })];
  const params = { target_id: dav.id };
  const changed = await api.updateTarget({ params, body: { password: "barley pässword" } });
  expect(await targetAccess(env, organizationId, dav.id)).toEqual({
    node_id: null,
    access: { type: "webdav", url: DAV.url, username: "someone", password: "barley pässword" },
  });
  const rows = await env.DB.prepare("select * from targets").all();
  const seen = JSON.stringify([dav, changed, await api.listTargets(), await api.listAudit(), rows]);
  expect(seen).not.toMatch(/someone|sesame|barley/);

  await expect(targetAccess({ ...env, HUB_SECRET: "another" }, organizationId, dav.id)).rejects.toMatchObject(
    CONFIG,
  );
  await env.DB.prepare(
    "update targets set sealed_credentials = (select sealed_credentials from targets where id = ?) where id = ?",
  )
    .bind(s3.id, dav.id)
    .run();
  await expect(targetAccess(env, organizationId, dav.id)).rejects.toMatchObject(CONFIG);
  await expect(api.updateTarget({ params, body: { password: "new" } })).rejects.toThrow(
    "username: is required",
  );
  await api.updateTarget({ params, body: { username: "again", password: "new" } });
  expect((await targetAccess(env, organizationId, dav.id)).access.username).toBe("again");
  await expect(api.updateTarget({ params, body: { url: DAV.url } })).rejects.toThrow("url: unknown field");
  await expect(api.updateTarget({ params, body: { secret_key: "x" } })).rejects.toThrow(
    "secret_key: a webdav",
  );
});

test("a target that cannot work is refused by its field, without quoting a secret", async () => {
  const { api } = await signUp();
  const disk = { name: "disk", type: "local_dir", base_dir: "/mnt" };
  for (const [body, message] of [
    [
      { ...DAV, url: "https://someone:sesame@dav.example.com/" },
      /^url: must not hold a user name(?!.*sesame)/,
    ],
    [{ ...DAV, url: "https://dav.example.com/?key=sesame" }, /^url: must not have a query/],
    [{ ...DAV, url: "ftp://dav.example.com/" }, /^url: expected an http/],
    [{ ...DAV, url: "http://127.0.0.1:1/" }, /^url: .*loopback/],
    [{ ...S3, endpoint: "http://localhost:1" }, /^endpoint: .*loopback/],
    [{ ...S3, prefix: "a/../b" }, /^prefix: /],
    [{ ...S3, name: "hosted" }, /^name: /],
    [disk, /^node_id: must name the node/],
    [{ ...disk, base_dir: "backups" }, /^base_dir: must be an absolute path/],
    [{ ...disk, node_id: (await enrolledNode((await signUp()).api)).id }, /node was not found/],
  ])
    await expect(api.createTarget({ body })).rejects.toThrow(message);
  const node_id = (await enrolledNode(api)).id;
  const { id } = await api.createTarget({ body: { ...DAV, url: "http://127.0.0.1:1/", node_id } });
  expect(await api.testTarget({ params: { target_id: id } })).toMatchObject({
    ok: false,
    error_kind: "network",
  });
});

test("the guard holds on each request, for a target that was made while it was off", async () => {
  const { api, organizationId } = await testHub({ env: { ALLOW_PRIVATE_TARGETS: "true" } }).signUp();
  const { id } = await api.createTarget({ body: { ...DAV, url: "http://127.0.0.1:1/" } });
  const target = await openTarget(env, { organization_id: organizationId, job_id: "job" }, id);
  await expect(target.has("key")).rejects.toMatchObject({
    ...CONFIG,
    message: expect.stringContaining("loopback"),
  });
});

test("the hosted target heads the list on any page size, passes its test, and cannot be changed", async () => {
  const { api } = await signUp();
  for (const body of [S3, DAV]) await api.createTarget({ body });
  for (const limit of [1, 2, 100]) {
    const items = await Array.fromAsync(allItems((cursor) => api.listTargets({ query: { cursor, limit } })));
    expect(items.map(({ name }) => name)).toEqual(["hosted", "dav", "s3"]);
  }
  const params = { target_id: "hosted" };
  expect(await api.testTarget({ params })).toMatchObject({ ok: true });
  expect(await outcome(api.deleteTarget({ params }))).toBe("conflict");
});

test("a target is removed only by its organization, and only when no job and no copy needs it", async () => {
  const [{ api, organizationId }, stranger] = [await signUp(), await signUp()];
  const target_id = (await api.createTarget({ body: S3 })).id;
  const params = { target_id };
  for (const name of ["getTarget", "testTarget", "deleteTarget"])
    expect(await outcome(stranger.api[name]({ params }))).toBe("not_found");

  const { id } = await api.createJob({ body: { name: "docs", target_id } });
  await expect(api.deleteTarget({ params })).rejects.toMatchObject({
    code: "in_use",
    details: { jobs: ["docs"] },
  });
  await api.updateJob({ params: { job_id: id }, body: { target_id: "hosted", replicas: [{ target_id }] } });
  expect(await outcome(api.deleteTarget({ params }))).toBe("in_use");
  await api.updateJob({ params: { job_id: id }, body: { replicas: [] } });
  await env.DB.prepare(
    `insert into copies (id, organization_id, job_id, run_id, target_id, target, node_id, artifact_format, role, status, created_at, snapshot_at, damaged_paths)
     values (?3, ?1, ?2, 'run', ?3, '{}', 'hub', 'chunked_v1', 'primary', 'present', 0, 0, '[]')`,
  )
    .bind(organizationId, id, target_id)
    .run();
  expect(await outcome(api.deleteTarget({ params }))).toBe("in_use");
  await env.DB.prepare("update copies set status = 'missing' where id = ?").bind(target_id).run();
  await api.deleteTarget({ params });
  expect(await outcome(api.getTarget({ params }))).toBe("not_found");
  await expect(targetAccess(env, organizationId, target_id)).rejects.toMatchObject(CONFIG);
  await api.createTarget({ body: S3 });
});
