import { describe, expect, it } from "vitest";
import { storeFailure } from "../../../core/stores/store.ts";
import { seededBytes } from "../../../core/testing/primitives.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import { addNode, onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const MIB = 1024 * 1024;
const copies = async (rig, id) =>
  (await rig.snapshot(id)).copies.map(({ role, status }) => `${role} ${status}`);
const sent = async (rig) =>
  (await rig.runs({ kind: "replication" })).map((run) => run.result?.transfer_bytes ?? run.status).reverse();
const toHosted = (more = {}) => ({ replicas: [{ target_id: "hosted", ...more }] });

describe("a chunked replica", () => {
  it("is sent only what it lacks, and restores when the first copy is unavailable", async () => {
    const { rig, node, run } = await onNode(await rigJob(), toHosted());
    node.source.set("big", seededBytes(3 * MIB));
    await run();
    node.source.set("file.txt", "second");
    const id = await run();
    const [first, second] = await sent(rig);
    expect(first).toBeGreaterThan(3 * MIB);
    expect(second).toBeLessThan(2000);
    expect(await copies(rig, id)).toEqual(["primary present", "replica present"]);
    node.disconnect();
    await rig.expectRestores(id);
  });

  it("is pulled to a node, waits for it without failing, and resumes", async () => {
    const rig = await rigJob();
    const node = await addNode(rig);
    await rig.update({ replicas: [{ target_id: (await node.addTarget()).id }] });
    rig.faults.on("copyBlocks", (call) => call().finally(() => node.disconnect()));
    const { run_id, summary } = await rig.backUp({ big: seededBytes(11 * MIB) });
    await rig.advance(3 * HOUR);
    expect(await rig.runs({ kind: "replication" })).toMatchObject([
      { status: "queued", waiting_for_node: true },
    ]);
    expect(await copies(rig, run_id)).toEqual(["primary present"]);
    await node.connect();
    await rig.settle();
    expect((await sent(rig))[0]).toBeLessThan(summary.transfer_bytes + 1000);

    await rig.delete(run_id, { target_id: "hosted" });
    await rig.advance(2 * HOUR);
    expect(await rig.objects()).toEqual([]);
    expect(await copies(rig, run_id)).toEqual(["primary deleted", "replica present"]);
    await rig.expectRestores(run_id);
  });

  it("never counts when its source is damaged, and does not hold up the others", async () => {
    const { rig, disk, node, run } = await onNode(await rigJob());
    const spoiled = await run();
    const [pack] = await disk.keys();
    await disk.store.put(pack, (await disk.store.get(pack)).fill(0, 50, 60));
    node.source.set("file.txt", "second");
    const whole = await run();
    await rig.update(toHosted());
    await rig.advance(HOUR);
    expect(await copies(rig, spoiled)).toEqual(["primary present"]);
    expect(await copies(rig, whole)).toEqual(["primary present", "replica present"]);
    expect((await rig.getJob()).health).toBe("damaged");
    await rig.advance(3 * HOUR);
    const failed = await rig.runs({ kind: "replication", status: ["failed"] });
    expect(failed).toMatchObject([{ snapshot_id: spoiled, error: expect.stringContaining("damaged") }]);
  });

  it("is saved along with the first copy when a delete is cancelled", async () => {
    const { rig, run } = await onNode(await rigJob(), toHosted());
    await rig.update({ undo_hours: 1 });
    const id = await run();
    await rig.delete(id);
    expect(await copies(rig, id)).toEqual(["primary deleting", "replica deleting"]);
    await rig.api.cancelDelete(rig.of(id));
    await rig.advance(DAY);
    expect(await copies(rig, id)).toEqual(["primary present", "replica present"]);
  });

  it("keeps its snapshot from being deleted while it is made", async () => {
    const { rig, run } = await onNode(await rigJob(), toHosted());
    const answers = [];
    rig.faults.before("copyBlocks", async () =>
      answers.push(await rig.delete((await rig.present())[0]).catch((error) => error.code)),
    );
    const id = await run();
    expect(answers).toEqual(["snapshot_in_use"]);
    await rig.delete(id);
    await rig.settle();
    expect(await copies(rig, id)).toEqual(["primary deleted", "replica deleted"]);
    expect((await rig.getJob()).stored_bytes).toBe(0);
  });
});

it.each([
  ["chunked_v1", "archive_v1"],
  ["archive_v1", "raw_tree_v1"],
  ["raw_tree_v1", "chunked_v1"],
])("an agent at the destination turns %s into %s", async (from, format) => {
  const { rig, node, run } = await onNode(await rigJob(), { format: from });
  const far = await addNode(rig);
  await rig.update({ replicas: [{ target_id: (await far.addTarget()).id, format }] });
  const id = await run();
  expect(await far.work()).toEqual([]);
  expect((await rig.snapshot(id)).copies[1]).toMatchObject({
    node_id: far.id,
    artifact_format: format,
    status: "present",
  });
  node.disconnect();
  await rig.expectRestores(id);
});

describe("which snapshots are replicated", () => {
  it("those that a filter names, at once", async () => {
    const { rig, run } = await onNode(
      await rigJob(),
      toHosted({ snap_filters: [{ type: "regex", regex: "manual_.*" }] }),
    );
    const [other, named] = [await run({ name: "other" }), await run({ name: "manual_1" })];
    expect([(await copies(rig, other)).length, (await copies(rig, named)).length]).toEqual([1, 2]);
  });

  it("in a manual job, none until it is woken", async () => {
    const { rig, run } = await onNode(await rigJob(), {
      snapmgmt: { type: "manual" },
      ...toHosted({ snap_filters: [{ type: "all" }] }),
    });
    const id = await run();
    await rig.advance(DAY);
    expect(await sent(rig)).toEqual([]);
    expect(await rig.api.wakeUpJob(rig)).toEqual({ replicating: [{ run_id: id, target_id: "hosted" }] });
    await rig.settle();
    expect(await copies(rig, id)).toHaveLength(2);
  });
});

it("each side is pruned by its own policy, and not_replicated waits for the replica", async () => {
  const { rig, run } = await onNode(
    await rigJob({ retention: { keep_last: 1, rules: [{ type: "not_replicated" }] } }),
    toHosted({ retention: { keep_last: 2 } }),
  );
  rig.faults.fail("copyBlocks", storeFailure("network", "No route."));
  const [first, second] = [await run(), await run()];
  expect(await copies(rig, first)).toEqual(["primary present"]);
  rig.faults.clear();
  await rig.advance(HOUR);
  expect(await copies(rig, first)).toEqual(["primary deleted", "replica present"]);
  const third = await run();
  expect(await Promise.all([first, second, third].map((id) => copies(rig, id)))).toEqual([
    ["primary deleted", "replica deleted"],
    ["primary deleted", "replica present"],
    ["primary present", "replica present"],
  ]);
});
