import { describe, expect, it } from "vitest";
import { HoldfastError } from "../../../core/errors.ts";
import { RUN_LEASE } from "../../../core/margins.ts";
import { DAY, HOUR, MINUTE } from "../../../core/time.ts";
import { addNode, onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const statuses = async (rig) => (await rig.runs()).map((run) => run.status).reverse();
const runJob = async (rig, body = {}) => (await rig.api.runJob({ params: rig.params, body })).run_id;

describe("a run on a node", () => {
  it.each(["chunked_v1", "archive_v1", "raw_tree_v1"])(
    "stores %s on its own target, which then restores, verifies and deletes",
    async (format) => {
      const { rig, node, disk, run } = await onNode(await rigJob(), { format });
      const id = await run({ name: "by hand" });
      expect(await rig.snapshot(id)).toMatchObject({
        name: "by hand",
        node_id: node.id,
        target_type: "local_dir",
        artifact_format: format,
      });
      expect(await rig.objects()).toEqual([]);
      await rig.expectRestores(id);
      await rig.expectRestores((await rig.backUp()).run_id);

      await rig.api.restoreOnNode({ ...rig.of(id), body: { node_id: node.id, path: "/out" } });
      await rig.api.verifyOnNode({ ...rig.of(id), body: { read_data: true } });
      expect(await node.work()).toEqual([]);
      expect(node.destination.texts()).toEqual({ "file.txt": "first" });
      expect((await rig.runs()).slice(0, 2)).toMatchObject([
        { kind: "verify", status: "succeeded", snapshot_id: id, result: { files: 1 } },
        { kind: "restore", status: "succeeded", result: { added: 1 } },
      ]);

      await rig.api.deleteSnapshots({ params: rig.params, body: { run_ids: await rig.present() } });
      await rig.settle();
      expect(await disk.keys()).toEqual([]);
      expect((await rig.getJob()).stored_bytes).toBe(0);
    },
  );

  it("waits visibly while the node is offline, and starts when it returns", async () => {
    const { rig, node } = await onNode(await rigJob());
    node.disconnect();
    const id = await runJob(rig);
    await rig.advance(3 * HOUR);
    expect(await runJob(rig)).toBe(id);
    expect(await rig.runs()).toMatchObject([{ status: "queued", waiting_for_node: true }]);
    await node.connect();
    await node.work();
    expect(await rig.runs()).toMatchObject([{ id, status: "succeeded", waiting_for_node: false }]);
  });

  it("never overlaps another, and gets only its own node's credentials", async () => {
    const { rig, node, disk } = await onNode(await rigJob());
    await rig.update({ replicas: [{ target_id: (await (await addNode(rig)).addTarget()).id }] });
    await runJob(rig, { name: "one" });
    await runJob(rig, { name: "two" });
    await rig.advance(MINUTE);
    expect(await statuses(rig)).toEqual(["running", "queued"]);
    expect(node.orders.map((order) => Object.keys(order.targets))).toEqual([[disk.id]]);
    await node.work();
    expect(await rig.present()).toHaveLength(2);
  });

  it.each(["is restarted", "falls silent"])(
    "is begun again when its agent %s, but not for ever",
    async (how) => {
      const { rig, node } = await onNode(await rigJob());
      await runJob(rig);
      for (let round = 0; round < 4; round++) {
        await rig.advance(how === "is restarted" ? 5 : RUN_LEASE + 1);
        if (how === "is restarted") await node.connect();
      }
      expect(await statuses(rig)).toEqual(["interrupted", "interrupted", "interrupted"]);
      expect(await node.work()).toEqual(Array(3).fill(expect.stringContaining("The run has ended")));
      expect(await rig.present()).toEqual([]);
    },
  );

  it("can be cancelled, and fails when its node is revoked", async () => {
    const { rig, node } = await onNode(await rigJob());
    const id = await runJob(rig);
    await rig.settle();
    await rig.api.cancelRun(rig.of(id));
    expect(await node.work()).toHaveLength(1);
    node.disconnect();
    await runJob(rig);
    await rig.settle();
    await node.connect("revoked");
    await rig.settle();
    expect(await statuses(rig)).toEqual(["cancelled", "failed"]);
  });

  it("that fails halfway has its folder removed by the queue", async () => {
    const { rig, node, disk } = await onNode(await rigJob(), { format: "raw_tree_v1" });
    node.source.beforeRead = () => {
      throw new HoldfastError("source_failed", "The disk is failing.");
    };
    const left = [];
    rig.faults.before("checkRemoval", async () => left.push(...(await disk.keys())));
    const id = await runJob(rig);
    expect(await node.work()).toEqual(["The disk is failing."]);
    expect(left).toContain(`${id}/manifest.json`);
    expect(await disk.keys()).toEqual([]);
    expect(await rig.tasks()).toMatchObject([{ kind: "cleanup", status: "done" }]);
  });

  it("refuses a target that has lost the job's data", async () => {
    const { rig, disk, run } = await onNode(await rigJob());
    await run();
    await disk.store.delete(await disk.keys());
    await run();
    expect((await rig.runs())[0]).toMatchObject({
      status: "failed",
      error: expect.stringContaining("mounted"),
    });
    await expect(rig.backUp()).rejects.toThrow("mounted");
  });
});

describe("a schedule", () => {
  const tier = (name, cron, local, remote = 0) => ({ name, cron, keep: { local, remote } });
  const tiered = (...tiers) => ({ snapmgmt: { type: "tiered", prefix: "hf", tiers } });
  const live = async ({ rig, node }, steps, seconds) => {
    for (let step = 0; step < steps; step++) {
      await rig.advance(seconds - (rig.now % seconds));
      await node.work();
    }
  };
  const held = async (rig) =>
    (await rig.api.listSnapshots({ params: rig.params, query: { status: ["present"] } })).items;

  it("starts runs from the alarm, makes up for missed ones once, and stops when the job is archived", async () => {
    const setup = await onNode(await rigJob(), { snapmgmt: { type: "plain", schedule: "every 10 minutes" } });
    const { rig, node } = setup;
    expect((await rig.getJob()).next_run_at).toBe(rig.now + 10 * MINUTE);
    await live(setup, 2, 10 * MINUTE);
    node.disconnect();
    await rig.advance(5 * HOUR + 30);
    expect((await rig.getJob()).health).toBe("overdue");
    await node.connect();
    await node.work();
    expect(await statuses(rig)).toEqual(["succeeded", "succeeded", "succeeded"]);
    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "keep" } });
    await rig.advance(DAY);
    expect(await rig.runs()).toHaveLength(3);
  });

  it("keeps each tier's count on each side, and takes none when backups stop", async () => {
    const setup = await onNode(await rigJob(), {
      ...tiered(tier("often", "every 10 minutes", 2), tier("hourly", "0 * * * *", 0, 2)),
      replicas: [{ target_id: "hosted" }],
    });
    const { rig, node } = setup;
    await live(setup, 21, 10 * MINUTE);
    const sides = async () =>
      (await held(rig)).map(
        ({ tiers, copies }) =>
          `${tiers} ${copies.filter((copy) => copy.status === "present").map((copy) => copy.role)}`,
      );
    const expected = ["often primary", "often primary", "often,hourly replica", "often,hourly replica"];
    expect((await sides()).map((side) => side.replace("hourly,often", "often,hourly"))).toEqual(expected);
    const [newest, , replicated] = await held(rig);
    expect(newest.name).toMatch(new RegExp(`^hf_${rig.job.name}_TIERED_often_`));
    expect(newest.copies[0].destroy_at).toBe(rig.now + 20 * MINUTE);
    await rig.expectRestores(replicated.run_id);
    node.disconnect();
    await rig.advance(DAY);
    expect(await sides()).toHaveLength(4);
  });

  it("gives a tier whose run failed to the next run", async () => {
    const setup = await onNode(
      await rigJob(),
      tiered(tier("often", "every 30 minutes", 5), tier("daily", "every day at 1 PM", 5)),
    );
    await live(setup, 1, 30 * MINUTE);
    await setup.rig.advance(30 * MINUTE);
    await setup.node.work({ withSource: () => Promise.reject(new Error("The dump failed.")) });
    await live(setup, 2, 30 * MINUTE);
    expect((await held(setup.rig)).map(({ tiers }) => tiers.includes("daily"))).toEqual([false, true, false]);
  });

  it("is not needed for a snapshot to expire when it was told to", async () => {
    const { rig, run } = await onNode(await rigJob(), { snapmgmt: { type: "ondemand" } });
    const expires_at = rig.now + 90 * MINUTE;
    const [lasting, passing] = [await run(), await run({ expires_at })];
    expect((await rig.snapshot(passing)).copies[0].destroy_at).toBe(expires_at);
    await rig.advance(expires_at - rig.now - 1);
    expect(await rig.present()).toEqual([lasting, passing]);
    await rig.advance(1);
    expect(await rig.present()).toEqual([lasting]);
  });
});
