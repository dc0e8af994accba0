import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { getTableName } from "drizzle-orm";
import { expect, it, vi } from "vitest";
import { HOUR } from "../../core/time.ts";
import { OWNED_TABLES } from "../../worker/catalog/erasure.ts";
import { onNode } from "../job/testing/nodes.ts";
import { rigJob } from "../job/testing/rig.ts";
import { OBJECTS_AT_ONCE } from "./context.ts";

const objectOf = (rig) => env.ORGANIZATIONS.getByName(rig.owner.organizationId);
const request = async (rig, terms = {}) =>
  (await rig.api.deleteOrganization({ body: { confirm: "Example", ...terms } })).deletion;
const progress = async (rig) => (await rig.api.getOrganizationDeletion()).deletion;

async function tables(condition = "true") {
  const query = `select name from sqlite_master where type = 'table' and substr(name, 1, 1) <> '_' and ${condition}`;
  return (await env.DB.prepare(query).all()).results.map(({ name }) => name);
}

/** The rows of any table that mention one of the ids. */
async function rowsNaming(...ids) {
  const all = await env.DB.batch((await tables()).map((name) => env.DB.prepare(`select * from ${name}`)));
  return all
    .flatMap(({ results }) => results.map((row) => JSON.stringify(row)))
    .filter((row) => ids.some((id) => row.includes(id)));
}

function contentOf(stub) {
  return runInDurableObject(stub, async (_, { storage }) => {
    const names = storage.sql.exec(
      "select name from sqlite_master where type = 'table' and substr(name, 1, 1) <> '_'",
    );
    return [...names, ...storage.kv.list(), await storage.getAlarm()].filter(Boolean);
  });
}

/** Gives the deletion a few turns, without waiting for its alarm. */
async function work(rig, turns = 3) {
  for (let turn = 0; turn < turns; turn++) {
    await rig.settle();
    await runDurableObjectAlarm(objectOf(rig));
  }
}

async function finish(rig) {
  await rig.settle();
  await vi.waitFor(
    async () => {
      await runDurableObjectAlarm(objectOf(rig));
      expect(await contentOf(objectOf(rig))).toEqual([]);
    },
    { timeout: 40_000, interval: 5 },
  );
}

it("erases every table that has an organization's rows", async () => {
  const owned = await tables("sql like '%organization_id%' and name <> 'sign_ins'");
  expect(OWNED_TABLES.map(getTableName).sort()).toEqual(owned.sort());
});

it("takes everything through the queue, after the undo window and the node's return, and nothing of others", async () => {
  const bystander = await rigJob({ isolated: true });
  const theirs = await bystander.backUp();
  const { rig, node, disk, run } = await onNode(await rigJob({ isolated: true, undo_hours: 2 }), {
    replicas: [{ target_id: "hosted" }],
  });
  const id = rig.owner.organizationId;
  const { secret } = await bystander.owner.api.createInvitation({ body: { role: "viewer" } });
  await rig.owner.api.acceptInvitation({ body: { secret } });
  await rig.owner.api.switchOrganization({ body: { organization_id: id } });
  await rig.api.createWebhook({ body: { name: "off", url: "https://hooks.example.com", enabled: false } });
  await rig.api.createInvitation({ body: { role: "viewer" } });
  await env.NODES.getByName(node.id).refresh(node.id);
  await env.BUCKET.put(`${id}/unknown/stray`, "stray");
  await rig.api.pinSnapshot(rig.of(await run()));
  const before = await rowsNaming(bystander.owner.organizationId);

  await expect(request(rig, { confirm: "example" })).rejects.toMatchObject({ code: "invalid_request" });
  const elsewhere = { organization_id: bystander.owner.organizationId, force: true };
  await expect(request(rig, elsewhere)).rejects.toMatchObject({ code: "conflict" });
  await expect(request(rig)).rejects.toMatchObject({ code: "snapshot_pinned" });
  expect(await progress(rig)).toBeNull();
  node.disconnect();
  expect(await request(rig, { force: true })).toMatchObject({
    jobs: 1,
    snapshots: 1,
    requested_by: "token admin",
  });
  expect((await rig.api.listAudit({ query: { action: "organization.delete" } })).items).toHaveLength(1);
  await expect(rig.api.createJob({ body: { name: "late" } })).rejects.toMatchObject({ code: "conflict" });
  await work(rig);
  expect(await progress(rig)).toMatchObject({ snapshots: 1, not_before_at: rig.now + 2 * HOUR });
  await rig.advance(3 * HOUR);
  await work(rig);
  expect(await progress(rig)).toMatchObject({ snapshots: 1, waiting_for_node: 1, not_before_at: null });

  await node.connect();
  await finish(rig);
  expect(await disk.keys()).toEqual([]);
  expect((await env.BUCKET.list({ prefix: `${id}/` })).objects).toEqual([]);
  expect(await rowsNaming(id, rig.job.id, node.id)).toEqual([]);
  expect(await contentOf(env.JOBS.getByName(rig.job.id))).toEqual([]);
  expect(await contentOf(env.NODES.getByName(node.id))).toEqual([]);
  for (const api of [rig.api, node.api])
    await expect(api.listJobs()).rejects.toMatchObject({ code: "unauthenticated" });
  expect(await rowsNaming(bystander.owner.organizationId)).toEqual(before);
  expect((await rig.owner.api.getSession()).organization.id).toBe(bystander.owner.organizationId);
  await bystander.expectRestores(theirs.run_id);
});

it("waits for a snapshot that is saved meanwhile, and can be cancelled within the undo window", async () => {
  const rig = await rigJob({ isolated: true, undo_hours: 2 });
  const [saved, other] = await rig.backdated([2, 1]);
  await request(rig);
  await work(rig);
  await rig.api.cancelOrganizationDeletion();
  await rig.advance(3 * HOUR);
  expect([await progress(rig), (await rig.getJob()).status]).toEqual([null, "active"]);
  expect(await rig.present()).toEqual([saved, other]);
  expect(await contentOf(objectOf(rig))).toEqual([]);

  await request(rig);
  await work(rig);
  const task = (await rig.tasks({ status: ["queued"] })).find(({ run_id }) => run_id === saved);
  await rig.api.actOnTask({ params: { ...rig.params, task_id: task.id }, body: { action: "cancel" } });
  await rig.advance(3 * HOUR);
  await work(rig);
  expect(await progress(rig)).toMatchObject({ snapshots: 1, kept_jobs: [{ id: rig.job.id }] });
  await rig.expectRestores(saved);
  await rig.api.cancelOrganizationDeletion();
});

it("cancels for every job, also behind jobs that have lost their index", async () => {
  const rig = await rigJob({ isolated: true, undo_hours: 2 });
  // Older ids come first.
  rig.time.now -= 1000;
  for (let count = 0; count < OBJECTS_AT_ONCE; count++) {
    const { id } = await rig.api.createJob({ body: { name: `lost-${count}` } });
    await env.DB.prepare("update jobs set revision = 7 where id = ?").bind(id).run();
  }
  rig.time.now += 1000;
  const saved = await rig.backdated([1]);
  await request(rig);
  expect((await rig.getJob()).status).toBe("deleting");
  await rig.api.cancelOrganizationDeletion();
  await work(rig);
  await rig.advance(3 * HOUR);
  expect(await rig.present()).toEqual(saved);
  expect(await contentOf(objectOf(rig))).toEqual([]);
});

it("leaves the copies of a lost node only when told to, and not before the undo window ends", async () => {
  const { rig, node, disk, run } = await onNode(await rigJob({ isolated: true, undo_hours: 2 }), {
    replicas: [{ target_id: "hosted" }],
  });
  await run();
  const keys = await disk.keys();
  node.disconnect();
  await request(rig, { leave_unreachable: true });
  await work(rig);
  expect(await progress(rig)).toMatchObject({ snapshots: 1 });
  await rig.advance(3 * HOUR);
  await finish(rig);
  expect([await disk.keys(), await rig.objects(), await rowsNaming(rig.job.id)]).toEqual([keys, [], []]);
});

it("does not take an old stuck delete for the end, while another copy's undo window has yet to begin", async () => {
  const { rig, node, run } = await onNode(await rigJob({ isolated: true }));
  const [stuck] = [await run(), await run()];
  node.disconnect();
  await rig.delete(stuck);
  await rig.settle();
  await rig.update({ undo_hours: 2 });
  await request(rig, { leave_unreachable: true });
  await runDurableObjectAlarm(objectOf(rig));
  await runDurableObjectAlarm(objectOf(rig));
  expect(await progress(rig)).toMatchObject({ snapshots: 2 });
  await rig.api.cancelOrganizationDeletion();
});

it("spares a job that another organization has rebuilt before the second sweep", async () => {
  const [first, second] = [await rigJob({ isolated: true }), await rigJob({ isolated: true })];
  const object = env.JOBS.getByName(second.job.id);
  await object.erase(first.owner.organizationId);
  const { run_id } = await second.backUp();
  await object.erase(first.owner.organizationId);
  await second.expectRestores(run_id);
});

it("also sweeps the hosted folder that a rebuilt job brought along", async () => {
  const rig = await rigJob({ isolated: true });
  const prefix = `${crypto.randomUUID()}/${rig.job.id}/`;
  await env.DB.prepare(
    "update jobs set targets = json_set(targets, '$.hosted.description.location', ?) where id = ?",
  )
    .bind(prefix, rig.job.id)
    .run();
  await env.BUCKET.put(`${prefix}stray`, "stray");
  await request(rig);
  await finish(rig);
  expect((await env.BUCKET.list({ prefix })).objects).toEqual([]);
});
