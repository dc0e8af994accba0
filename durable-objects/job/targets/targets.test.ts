import { describe, expect, it } from "vitest";
import { storeFailure } from "../../../core/stores/store.ts";
import { seededBytes } from "../../../core/testing/primitives.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import { addNode, onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const encode = (text) => new TextEncoder().encode(text);
const sidecar = async (disk, id) =>
  JSON.parse(new TextDecoder().decode(await disk.store.get(`${id}.meta.json`)));
const scan = async (rig, { id }) =>
  (await rig.api.scanJob({ params: rig.params, body: { target_id: id } })).targets[0];
const archived = async () => onNode(await rigJob(), { format: "archive_v1" });

describe("a delete on a node's target", () => {
  it("waits for the node without using attempts, and goes where the copy was written", async () => {
    const { rig, node, disk, run } = await archived();
    const id = await run();
    await rig.update({ target_id: "hosted", format: "chunked_v1" });
    node.disconnect();
    await rig.delete(id);
    await rig.advance(2 * DAY);
    expect((await rig.snapshot(id)).delete_task).toMatchObject({
      status: "queued",
      waiting_for_node: true,
      attempts: 0,
    });
    rig.faults.before("removeCopy", () => node.disconnect());
    await node.connect();
    await rig.advance(60);
    expect((await rig.snapshot(id)).delete_task).toMatchObject({ waiting_for_node: true, attempts: 0 });
    await node.connect();
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({
      status: "deleted",
      delete_task: { attempts: 1, waiting_for_node: false },
    });
    expect(await disk.keys()).toEqual([]);
  });

  it("is blocked by a folder that is not this run's, which it leaves untouched", async () => {
    const { rig, disk, run } = await archived();
    const id = await run();
    await disk.store.put(`${id}/manifest.json`, encode('{"run_id": "another"}'));
    const before = await disk.keys();
    await rig.delete(id, { force: true });
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({
      status: "error",
      delete_task: { status: "blocked", last_error_kind: "config" },
    });
    expect(await disk.keys()).toEqual(before);
  });
});

describe("a sidecar", () => {
  it("mirrors the pin, shows a failure at once, and goes with its backup", async () => {
    const { rig, node, disk, run } = await archived();
    const id = await run();
    await rig.api.pinSnapshot(rig.of(id));
    expect(await sidecar(disk, id)).toMatchObject({ job_name: rig.job.name, locked: true });
    node.disconnect();
    expect(await rig.api.unpinSnapshot(rig.of(id))).toMatchObject({
      pinned_at: null,
      copies: [{ sidecar_error: "The node is offline." }],
    });
    await rig.delete(id);
    await rig.advance(60);
    await node.connect();
    await rig.settle();
    expect((await rig.snapshot(id)).status).toBe("deleted");
    expect(await disk.keys()).toEqual([]);
  });

  it.each(['{"locked": true}', "{ unreadable"])(
    "that says %s blocks a delete, which can be cancelled or forced",
    async (text) => {
      const { rig, disk, run } = await archived();
      const id = await run();
      await disk.store.put(`${id}.meta.json`, encode(text));
      await rig.delete(id);
      await rig.settle();
      expect((await rig.snapshot(id)).delete_task).toMatchObject({
        status: "blocked",
        actions: ["retry-now", "ignore", "cancel"],
      });
      await rig.expectRestores(id);
      await rig.delete(id, { force: true });
      await rig.settle();
      expect(await disk.keys()).toEqual([]);
    },
  );
});

describe("a scan", () => {
  it("finds a copy that vanished, and adopts one that comes back, with its lock", async () => {
    const { rig, disk, run } = await archived();
    const [kept, moved] = [await run(), await run()];
    const { stored_bytes } = await rig.getJob();
    const keys = (await disk.keys()).filter((key) => key.startsWith(moved));
    const saved = await Promise.all(keys.map((key) => disk.store.get(key)));
    await disk.store.delete(keys);
    await disk.store.put("photos/holiday.jpg", encode("not a backup"));
    expect(await scan(rig, disk)).toMatchObject({
      error: null,
      checked: 2,
      missing: [moved],
      adopted: [],
      unknown: ["photos"],
    });
    expect(await rig.present()).toEqual([kept]);

    // As on a hub that never knew of it.
    await rig.inside(({ context }) => context.transact(() => context.records.forgetRun(moved)));
    await Promise.all(keys.map((key, index) => disk.store.put(key, saved[index])));
    await disk.store.put(`${moved}.meta.json`, encode('{"job_name": "x", "locked": true}'));
    await rig.settle();
    expect((await scan(rig, disk)).adopted).toEqual([moved]);
    expect(await rig.snapshot(moved)).toMatchObject({
      status: "present",
      pinned_at: expect.any(Number),
      source_files: 1,
    });
    expect(await rig.getJob()).toMatchObject({ stored_bytes, snapshot_count: 2 });
    await rig.expectRestores(moved);
  });

  async function withLostSnapshots() {
    const { rig, node, disk, run } = await onNode(await rigJob());
    node.source.set("big", seededBytes(2_000_000));
    const first = await run();
    const ofFirst = await disk.keys();
    node.source.set("more/new.txt", "more");
    const second = await run();
    const { stored_bytes } = await rig.getJob();
    const saved = await Promise.all((await disk.keys()).map(async (key) => [key, await disk.store.get(key)]));
    await disk.store.delete(await disk.keys());
    expect((await scan(rig, disk)).missing).toHaveLength(2);
    await rig.inside(({ context }) => context.transact(() => context.records.forgetRun(second)));
    const putBack = (isWanted = () => true) =>
      Promise.all(saved.filter(([key]) => isWanted(key)).map(([key, bytes]) => disk.store.put(key, bytes)));
    return { rig, disk, first, second, ofFirst, stored_bytes, putBack };
  }

  it("adopts chunked snapshots with their locks, and keeps each one's data from the collector", async () => {
    const { rig, disk, first, second, stored_bytes, putBack } = await withLostSnapshots();
    await putBack();
    await disk.store.put(`${second}.meta.json`, encode('{"locked": true}'));
    await rig.advance(2 * DAY);
    expect(await scan(rig, disk)).toMatchObject({ adopted: [first, second], unknown: [], has_more: false });
    expect(await rig.getJob()).toMatchObject({ stored_bytes, snapshot_count: 2 });
    expect((await rig.snapshot(second)).pinned_at).not.toBeNull();
    await rig.advance(2 * DAY);
    await rig.expectRestores(first);
    await rig.delete(first);
    await rig.advance(2 * DAY);
    await rig.expectRestores(second);
  });

  it("leaves a chunked snapshot that lacks a pack, and its other packs, until that comes back", async () => {
    const { rig, disk, first, second, ofFirst, putBack } = await withLostSnapshots();
    await putBack((key) => !ofFirst.includes(key));
    const before = await disk.keys();
    expect(await scan(rig, disk)).toMatchObject({ adopted: [], unknown: [`snapshots/${second}.json`] });
    await rig.advance(2 * DAY);
    expect(await disk.keys()).toEqual(before);
    await putBack();
    expect((await scan(rig, disk)).adopted).toEqual([first, second]);
    await rig.advance(2 * DAY);
    await rig.expectRestores(second);
  });

  it("adopts a replica that comes back, and still frees what a failed try at it had sent", async () => {
    const rig = await rigJob();
    const disk = await (await addNode(rig)).addTarget();
    await rig.update({ replicas: [{ target_id: disk.id }] });
    const { run_id } = await rig.backUp({ big: seededBytes(11_500_000) });
    await rig.settle();
    const saved = await Promise.all((await disk.keys()).map(async (key) => [key, await disk.store.get(key)]));
    await disk.store.delete(await disk.keys());
    await scan(rig, disk);
    rig.faults.before("copyBlocks", () => rig.faults.fail("copyBlocks", storeFailure("network", "Down.")));
    await rig.api.wakeUpJob({ params: rig.params });
    await rig.settle();
    await Promise.all(saved.map(([key, bytes]) => disk.store.put(key, bytes)));
    expect((await scan(rig, disk)).adopted).toEqual([run_id]);

    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
    await rig.advance(HOUR);
    expect(await rig.getJob()).toMatchObject({ status: "deleted", stored_bytes: 0 });
  });

  it("does not keep a deleted job open with packs that it could not adopt", async () => {
    const { rig, disk, ofFirst, putBack } = await withLostSnapshots();
    await putBack((key) => !ofFirst.includes(key));
    await scan(rig, disk);
    expect((await rig.getJob()).stored_bytes).toBeGreaterThan(0);
    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
    await rig.settle();
    expect((await rig.getJob()).status).toBe("deleted");
  });

  it("marks nothing when the listing fails", async () => {
    const { rig, node, disk, run } = await archived();
    const id = await run();
    rig.faults.before("list", () => node.disconnect());
    expect(await scan(rig, disk)).toMatchObject({ error: "The node is offline.", missing: [] });
    expect(await rig.present()).toEqual([id]);
  });

  it("lets the next backup heal a snapshot that has lost a pack", async () => {
    const { rig, disk, run } = await onNode(await rigJob());
    const first = await run();
    await disk.store.delete((await disk.keys()).filter((key) => key.startsWith("packs/")));
    expect(await scan(rig, disk)).toMatchObject({ damaged: [first] });
    expect((await rig.getJob()).health).toBe("damaged");
    await rig.delete(await run());
    await rig.advance(DAY);
    await rig.expectRestores(first);
    expect((await rig.getJob()).health).toBe("ok");
  });

  it("takes lost packs out of the index, so that the next backup is whole", async () => {
    const { rig, node, disk, run } = await onNode(await rigJob());
    const first = await run();
    const lost = await disk.keys();
    node.source.set("more.txt", "more");
    const second = await run();
    await disk.store.delete(lost);
    expect(await scan(rig, disk)).toMatchObject({ missing: [first], damaged: [second] });
    expect(await rig.snapshot(second)).toMatchObject({ status: "error", restorable: true });
    const third = await run();
    await rig.expectRestores(third);

    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
    await rig.settle();
    expect((await rig.getJob()).status).toBe("deleted");
    expect(await disk.keys()).toEqual([]);
  });
});

it("a job can be deleted after the removal of a target on which a run had left packs", async () => {
  const { rig, disk } = await onNode(await rigJob());
  const api = rig.intercept({ commitRun: () => Promise.reject(new Error("Interrupted.")) });
  await expect(rig.backUp(undefined, { api })).rejects.toThrow("Interrupted.");
  await rig.update({ target_id: "hosted" });
  await rig.api.deleteTarget({ params: { target_id: disk.id } });
  await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
  await rig.advance(HOUR);
  expect(await rig.getJob()).toMatchObject({ status: "deleted", stored_bytes: 0 });
});
