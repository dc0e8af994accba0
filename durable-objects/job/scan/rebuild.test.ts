import { env } from "cloudflare:workers";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { encodeKeyFile, lockWithPassphrase } from "../../../core/crypto/key-file.ts";
import { renewNonce } from "../../../core/format/pack.ts";
import { newId } from "../../../core/ids.ts";
import { nameUsedChunks } from "../../../core/recover/name-used-chunks.ts";
import { scanAll } from "../../../core/recover/scan-all.ts";
import { codec, quickScrypt, seededBytes } from "../../../core/testing/primitives.ts";
import { DAY } from "../../../core/time.ts";
import { testHub } from "../../../worker/testing/hub.ts";
import { copyJobFolder, putTinyPacks } from "../testing/bucket.ts";
import { addNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const HOSTED = { target_id: "hosted" };
const bytesAt = async (key) => new Uint8Array(await (await env.BUCKET.get(key)).arrayBuffer());
const keysOf = async (rig) => (await rig.objects()).map(({ key }) => key);

/** Copies a job's folder to that of a job which the hub has never heard of. Gives its id. */
async function strand(rig, organizationId = rig.owner.organizationId) {
  const id = newId(rig.time.now);
  await copyJobFolder([rig.owner.organizationId, rig.job.id], [organizationId, id]);
  return id;
}

async function rebuild(rig) {
  await rig.api.rebuildJob({ params: HOSTED, body: { job_id: rig.job.id, name: rig.job.id } });
  return (await scanAll(rig.api, rig.job.id))[0];
}

async function twoSnapshots(settings = {}) {
  const old = await rigJob(settings);
  const first = (await old.backUp({ a: seededBytes(1_500_000, 1), both: "both" }, { name: "first" })).run_id;
  const second = (await old.backUp({ b: seededBytes(1_500_000, 2), both: "both" })).run_id;
  await old.api.pinSnapshot(old.of(second));
  return { old, rig: old.forJob(await strand(old)), first, second };
}

describe("a rebuild", () => {
  it("brings back names, pins and sizes, removes nothing, and leaves retention off", async () => {
    const { old, rig, first, second } = await twoSnapshots({ retention: { enabled: true, keep_last: 5 } });
    const lone = await rigJob();
    await lone.backUp();
    const orphan = (await keysOf(lone)).find((key) => key.includes("/packs/"));
    await env.BUCKET.put(orphan.replace(lone.prefix, rig.prefix), await bytesAt(orphan));
    const before = await keysOf(rig);

    const { items } = await rig.api.findStoredJobs({ params: HOSTED, body: {} });
    expect(items).toContainEqual(
      expect.objectContaining({ job_id: rig.job.id, name: old.job.name, in_catalog: false }),
    );
    await expect(rig.api.rebuildJob({ params: HOSTED, body: rig.params })).rejects.toMatchObject({
      code: "name_taken",
    });
    expect(await rebuild(rig)).toMatchObject({ adopted: [first, second], unknown: [], unread: [] });
    expect(await rebuild(rig)).toMatchObject({ checked: 2, adopted: [] });
    await rig.advance(2 * DAY);
    expect(await keysOf(rig)).toEqual(before);
    expect(await rig.getJob()).toMatchObject({
      health: "ok",
      retention_enabled: false,
      stored_bytes: await rig.storedBytes(),
    });
    expect(await rig.snapshot(first)).toMatchObject({ name: "first", pinned_at: null });
    await expect(rig.delete(second)).rejects.toMatchObject({ code: "snapshot_pinned" });

    await rig.delete(first);
    await rig.advance(2 * DAY);
    expect(await rig.storedBytes()).toBeLessThan(3_000_000);
    await rig.expectRestores(second);
  });

  it("leaves alone another organization's snapshot that has the same id", async () => {
    const [other, own] = [await rigJob(), await rigJob({ isolated: true })];
    const { run_id } = await other.backUp();
    const before = await other.snapshot(run_id);
    const rig = own.forJob(await strand(other, own.owner.organizationId));
    await rebuild(rig);
    // Enough changes for its rows to be the later ones.
    for (const mark of Array(3).fill(["pinSnapshot", "unpinSnapshot"]).flat())
      await rig.api[mark](rig.of(run_id));
    await rig.delete(run_id);
    await rig.settle();
    expect(await rig.snapshot(run_id)).toMatchObject({ status: "deleted", copies: [{ status: "deleted" }] });
    await rig.inside(({ context }) => context.transact(() => context.records.forgetRun(run_id)));
    await rig.settle();
    expect(await other.snapshot(run_id)).toEqual(before);
    expect(await other.present()).toEqual([run_id]);
  });

  it("goes in steps, which get past manifests that cannot be adopted", async () => {
    const old = await rigJob();
    const ids = [];
    for (let count = 0; count < 43; count++) ids.push((await old.backUp({ file: "same" })).run_id);
    const rig = old.forJob(await strand(old));
    for (const id of ids.slice(0, 41)) {
      const key = `${rig.prefix}snapshots/${id}.json`;
      await env.BUCKET.put(
        key,
        JSON.stringify({ ...(await (await env.BUCKET.get(key)).json()), root: "0".repeat(64) }),
      );
    }
    const scan = await rebuild(rig);
    expect([scan.adopted, scan.unknown.length]).toEqual([ids.slice(41), 41]);
    const { targets } = await rig.api.scanJob({ params: rig.params, body: {} });
    expect(targets).toMatchObject([{ has_more: true, next_cursor: expect.any(String) }]);
  });

  it("indexes many packs in steps, each from the page where the last one stopped", async () => {
    const { rig, first, second } = await twoSnapshots();
    await putTinyPacks(rig.prefix, 520);
    const pages = [];
    const bucket = Object.getPrototypeOf(env.BUCKET);
    const { list } = bucket;
    const spy = vi.spyOn(bucket, "list").mockImplementation(function (options) {
      if (options.prefix === `${rig.prefix}packs/`) pages.push(options.cursor ?? "first");
      return list.call(this, { limit: 100, ...options });
    });
    onTestFinished(() => spy.mockRestore());

    await rig.api.rebuildJob({ params: HOSTED, body: { job_id: rig.job.id, name: rig.job.id } });
    const scan = async (cursor) =>
      (await rig.api.scanJob({ params: rig.params, body: { ...HOSTED, cursor } })).targets[0];
    const { next_cursor, adopted } = await scan(undefined);
    expect(adopted).toEqual([]);
    const stoppedAt = pages.splice(0).at(-1);
    expect(stoppedAt).not.toBe("first");
    expect(await scan(next_cursor)).toMatchObject({ adopted: [first, second], next_cursor: null });
    expect(pages.slice(0, 2)).toEqual([stoppedAt, "first"]);
    spy.mockRestore();
    expect((await rig.getJob()).stored_bytes).toBe(await rig.storedBytes());
    await expect(scan("no cursor")).rejects.toThrow("Start again without it");
  });

  it("takes a block that lies in two packs from the one that is whole", async () => {
    const { rig, first } = await twoSnapshots();
    for (const key of (await keysOf(rig)).filter((key) => key.includes("/packs/"))) {
      const rotten = await bytesAt(key);
      renewNonce(rotten);
      // Under a name that is listed first.
      const name = `0000${codec.sha256(rotten).slice(4)}`;
      await env.BUCKET.put(`${rig.prefix}packs/${name}`, rotten.fill(7, 500_000, 500_010));
    }
    await rebuild(rig);
    await rig.advance(2 * DAY);
    await rig.expectRestores(first);
  });
});

describe("a rebuild of an encrypted job", () => {
  const name = (rig, runId) =>
    nameUsedChunks(
      { api: rig.api, codec: rig.codec, jobId: rig.job.id, clock: rig.clock, patienceMs: 0 },
      runId,
      "hosted",
    );

  it("needs no key, and keeps all data until a holder of the key names what a snapshot uses", async () => {
    const { old, rig, first, second } = await twoSnapshots({ encrypted: true });
    expect(await rebuild(rig)).toMatchObject({ adopted: [first, second], unread: [first, second] });
    expect((await rig.getJob()).encryption).toEqual(old.job.encryption);
    await rig.delete(first);
    await rig.advance(2 * DAY);
    expect(await rig.storedBytes()).toBeGreaterThan(3_000_000);
    await rig.expectRestores(second);

    const body = { ...HOSTED, chunk_ids: [], is_last: true };
    await expect(rig.api.nameUsedChunks({ ...rig.of(second), body })).rejects.toThrow("root is not among");
    expect(await name(rig, second)).toBe(true);
    await rig.delete((await rig.backUp()).run_id);
    await rig.advance(2 * DAY);
    expect(await rig.storedBytes()).toBeLessThan(3_000_000);
    await rig.expectRestores(second);
  });

  it("goes on keeping all for a snapshot that lacks a pack, and takes that pack when it comes back", async () => {
    const old = await rigJob({ encrypted: true });
    const large = seededBytes(1_500_000);
    await old.backUp({ large });
    const lost = (await keysOf(old)).filter((key) => !key.endsWith("key.json"));
    const { run_id } = await old.backUp({ large, more: "more" });
    const pack = lost.find((key) => key.includes("/packs/"));
    const bytes = await bytesAt(pack);
    await env.BUCKET.delete(lost);
    const rig = old.forJob(await strand(old));
    await rebuild(rig);
    expect(await name(rig, run_id)).toBe(false);
    expect((await rebuild(rig)).unread).toEqual([run_id]);

    await env.BUCKET.put(pack.replace(old.prefix, rig.prefix), bytes);
    await rebuild(rig);
    await rig.delete((await rig.backUp()).run_id);
    await rig.advance(2 * DAY);
    await rig.expectRestores(run_id);
    expect(await name(rig, run_id)).toBe(true);
  });

  it("from a target that missed a change of passphrase leaves the newer key file, and takes it when asked", async () => {
    const old = await rigJob({ encrypted: true });
    await old.backUp();
    const rig = old.forJob(await strand(old));
    const { key } = old.codec;
    const body = { proof: key.proof, passphrase: await lockWithPassphrase(key, "a new one", quickScrypt) };
    const { encryption } = await old.api.changeKey({ params: old.params, body });
    const disk = await (await addNode(rig)).addTarget();
    await disk.store.put("key.json", encodeKeyFile(encryption));

    await rebuild(rig);
    await rig.update({ replicas: [{ target_id: disk.id }] });
    await rig.advance(DAY);
    expect(await disk.store.get("key.json")).toEqual(encodeKeyFile(encryption));
    await rig.api.rebuildJob({ params: { target_id: disk.id }, body: rig.params });
    await rebuild(rig);
    await rig.settle();
    expect((await rig.getJob()).encryption).toEqual(encryption);
    expect(await (await env.BUCKET.get(`${rig.prefix}key.json`)).json()).toEqual(encryption);
  });

  it("is refused without its key file", async () => {
    const { rig } = await twoSnapshots({ encrypted: true });
    await env.BUCKET.delete(`${rig.prefix}key.json`);
    await expect(rebuild(rig)).rejects.toThrow("key.json is missing");
  });
});

it("hosted folders of a lost organization go only to the one that the operator names", async () => {
  const [old, stranger] = [await rigJob(), await rigJob({ isolated: true })];
  await old.backUp();
  const [lost, another] = [await strand(old, newId(0)), await strand(old)];
  const named = testHub({ clock: old.clock, env: { RECOVERY_ORGANIZATION: stranger.owner.organizationId } });
  const seenBy = async (api) =>
    (await api.findStoredJobs({ params: HOSTED, body: {} })).items.map(({ job_id }) => job_id);
  const take = (api, job_id) => api.rebuildJob({ params: HOSTED, body: { job_id, name: job_id } });
  const notFound = { code: "not_found" };

  expect(await seenBy(stranger.api)).toEqual([]);
  for (const api of [stranger.api, named.api(old.admin)])
    await expect(take(api, lost)).rejects.toMatchObject(notFound);
  const operator = named.api(stranger.admin);
  expect(await seenBy(operator)).toEqual([lost]);
  for (const id of [another, old.job.id]) await expect(take(operator, id)).rejects.toMatchObject(notFound);
  expect(await take(operator, lost)).toMatchObject({ id: lost });

  // Nor does a folder of one's own, under another organization's job id, lead to that job.
  for (const key of await keysOf(old))
    await env.BUCKET.put(
      key.replace(old.owner.organizationId, stranger.owner.organizationId),
      await bytesAt(key),
    );
  await expect(take(operator, old.job.id)).rejects.toMatchObject({ code: "conflict" });
  await old.expectRestores((await old.present())[0]);
});
