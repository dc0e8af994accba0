// What a request or a step reads and writes must grow with its work, and not with the job.
import { describe, expect, it } from "vitest";
import { DAY, HOUR } from "../../core/time.ts";
import { BlockSet, encodeBlockNumbers } from "./chunks/block-set.ts";
import { holdBlocks } from "./chunks/holds.ts";
import { unpackInputs } from "./snapshots/packed-inputs.ts";
import { planInputs } from "./snapshots/plan-inputs.ts";
import { countsOf, repeatSnapshot, rigWithSnapshots } from "./testing/counting.ts";
import { addNode, onNode } from "./testing/nodes.ts";
import { rigJob } from "./testing/rig.ts";
import { BLOCK_BYTES, seedBlocks } from "./testing/seed.ts";

const countOf = async (rig, from) => (await rig.rows(`select count(*) as count from ${from}`))[0].count;
const ring = (rig) => rig.inside(({ alarm }) => alarm.run());

describe("a job of many snapshots", () => {
  it("reads only a page of its history", async () => {
    const { rig } = await rigWithSnapshots(1000);
    const { objectRead } = await countsOf(rig, () =>
      rig.inside(({ operations }) => expect(operations.listHistory(undefined, 10)).toHaveLength(10)),
    );
    expect(objectRead).toBeLessThan(50);
  });

  it("reads each snapshot and its copy once in a retention pass", async () => {
    const { rig } = await rigWithSnapshots(1000);
    await rig.api.setRetention({ params: rig.params, body: { keep_last: 1000 } });
    const { objectRead } = await countsOf(rig, () =>
      rig.api.applyRetention({ params: rig.params, body: {} }),
    );
    expect(objectRead).toBeGreaterThan(1000);
    expect(objectRead).toBeLessThan(3200);
  });

  it("queues at most 1,000 deletes in a pass, whatever its policy allows", async () => {
    const { rig } = await rigWithSnapshots(1011);
    const body = { keep_last: 1, max_delete_per_tick: 5000, max_delete_per_day: 5000 };
    await rig.api.setRetention({ params: rig.params, body });
    const pass = await rig.api.applyRetention({ params: rig.params, body: {} });
    expect([pass.enqueued.length, pass.skipped_due_to_limits]).toEqual([1000, 10]);
  });

  it("records at most 5,000 new times of expiry in a pass", async () => {
    const { rig } = await rigWithSnapshots(5010);
    await rig.rows("update snapshots set expires_at = ?", rig.now + DAY);
    await rig.inside(
      ({ operations }) => void operations.applyRetention({ type: "system", id: null, label: "test" }),
    );
    expect(await countOf(rig, "copies where destroy_at is not null")).toBe(5000);
  });

  it("wakes every task of a node that returns, and tells the catalog of the first 500", async () => {
    const { rig, node, run } = await onNode(await rigJob());
    await repeatSnapshot(rig, await run(), 510);
    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
    node.disconnect();
    await rig.settle();
    expect(await countOf(rig, "tasks where waiting_for_node")).toBe(510);
    await node.connect();
    expect(await countOf(rig, `tasks where next_attempt_at <= ${rig.now} and not waiting_for_node`)).toBe(
      510,
    );
    expect(await countOf(rig, "outbox where name = 'tasks'")).toBe(500);
  });

  it("looks once at the runs that stay while it prunes others", async () => {
    const { rig } = await rigWithSnapshots(1650, { run_retention_days: 1 });
    const gone = "select run_id from snapshots order by ended_at desc limit 650";
    await rig.rows(`update snapshots set status = 'deleted' where run_id in (${gone})`);
    const { objectRead } = await countsOf(rig, () => rig.advance(2 * DAY));
    expect(await countOf(rig, "runs")).toBe(1000);
    expect(objectRead).toBeLessThan(15_000);
  });

  it("reads neither all runs to start a verification, nor all copies in each step", async () => {
    const { rig } = await rigWithSnapshots(5000);
    await rig.api.verifyJob({ params: rig.params, body: {} });
    const { objectRead } = await countsOf(rig, () => ring(rig));
    const [{ result }] = await rig.runs({ kind: "verify" });
    expect(result.snapshots).toBeGreaterThan(5);
    expect(objectRead / result.snapshots).toBeLessThan(500);
  });

  it("sends the inputs of a preview small, and unchanged", async () => {
    const { rig, run } = await onNode(await rigJob(), { replicas: [{ target_id: "hosted" }] });
    const id = await run();
    await repeatSnapshot(rig, id, 100);
    await rig.api.pinSnapshot(rig.of(id));
    const [packed, whole] = await rig.inside(({ context, operations }) => [
      operations.packedPlanInputs(),
      planInputs(context),
    ]);
    expect(JSON.stringify(packed).length).toBeLessThan(100 * 80);
    const inputs = unpackInputs(packed);
    expect(inputs).toEqual(whole);
    expect(new Set(inputs.snapshots.flatMap(({ copies }) => copies)).size).toBe(200);
  });

  it("is kept in steps, and loses nothing to a delete that comes between them", async () => {
    const { rig } = await rigWithSnapshots(230, { undo_hours: 1 });
    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete", force: true } });
    await rig.settle();
    await rig.api.unarchiveJob({ params: rig.params });
    expect(await countOf(rig, "tasks where status = 'queued'")).toBe(30);

    rig.jump(2 * HOUR);
    // The step that would cancel the rest fails, which lets the queue go first.
    await rig.rows(`create trigger jam before update on job when new.reprieve is null
      begin select raise(fail, 'jammed'); end`);
    await rig.settle();
    expect(await countOf(rig, "tasks where status = 'cancelled'")).toBe(230);
    await rig.rows("drop trigger jam");
    await rig.advance(HOUR);
    expect(await rig.present()).toHaveLength(230);
    expect(await countOf(rig, "job where reprieve is null")).toBe(1);
  });

  it("works on one batch of tasks in a run of its alarm", async () => {
    const { rig } = await rigWithSnapshots(60, { undo_hours: 0 });
    await rig.api.deleteSnapshots({ params: rig.params, body: { run_ids: await rig.present() } });
    await ring(rig);
    expect(await countOf(rig, "tasks where status = 'done'")).toBe(25);
  });

  it("plans once for a backlog of replicas, and not after each", async () => {
    const { rig } = await rigWithSnapshots(25);
    const { id } = await (await addNode(rig)).addTarget();
    await rig.update({ replicas: [{ target_id: id, snap_filters: [{ type: "all" }] }] });
    await rig.settle();
    const runs = await rig.runs({ kind: "replication", status: ["succeeded"] });
    const logs = await Promise.all(runs.map(({ id }) => rig.api.listRunEvents(rig.of(id))));
    const planned = logs.filter(({ items }) => items.some(({ kind }) => kind === "retention"));
    expect([runs.length, planned.length]).toEqual([25, 20]);
  });
});

describe("a job of many blocks", () => {
  /** Its snapshot also holds `count` seeded blocks, whose copying is faked. */
  async function rigWithBlocks(count: number) {
    const rig = await rigJob();
    const { run_id } = await rig.backUp();
    await seedBlocks(rig.rows.bind(rig), count);
    rig.restart();
    const numbers = (await rig.rows("select number from blocks")).map(({ number }) => number);
    await rig.inside(({ context }) => holdBlocks(context, `copy/${run_id}/hosted`, numbers));
    let copies = 0;
    const copy = async (_call, _from, _to, sources, announce) => {
      const ids = sources.flatMap(({ liveBlockIds }) => liveBlockIds);
      const blocks = await rig.inside(({ context }) =>
        ids.map((id, index) => {
          const query = "select kind, length, chunk_ids from blocks where target_id = 'hosted' and id = ?";
          const { kind, length, chunk_ids } = context.sql.exec(query, id).one();
          return {
            id,
            kind,
            length,
            rawSize: length,
            offset: index * length,
            chunkIds: new Uint8Array(chunk_ids),
          };
        }),
      );
      const hash = `${++copies}`.padStart(64, "f");
      announce(hash);
      return { pack: { hash, size: ids.length * BLOCK_BYTES, blocks }, damaged: [] };
    };
    rig.faults.on("copyBlocks", copy, Number.POSITIVE_INFINITY);
    return { rig, run_id, copied: () => copies };
  }

  it("reads its packs once to compact many", async () => {
    const { rig, copied } = await rigWithBlocks(8000);
    await rig.rows("delete from blocks where pack between 2 and 41 and offset > ?", BLOCK_BYTES);
    await rig.rows(
      "update packs set live_bytes = size / 4, dead_bytes = size * 3 / 4 where number between 2 and 41",
    );
    await rig.rows(`update job set to_compact = '["hosted"]'`);
    rig.restart();
    const { objectRead } = await countsOf(rig, () => ring(rig).then(() => rig.settle()));
    expect([copied(), await countOf(rig, "packs where dead_bytes > 0")]).toEqual([10, 0]);
    expect(objectRead).toBeLessThan(5000);
  });

  it("reads about a pack's blocks to replicate a pack, and leaves the replica one hold", async () => {
    const { rig, run_id, copied } = await rigWithBlocks(480);
    const { id } = await (await addNode(rig)).addTarget();
    await rig.update({ replicas: [{ target_id: id }] });
    const { objectRead } = await countsOf(rig, () => rig.settle());
    expect((await rig.snapshot(run_id)).copies).toMatchObject([{}, { status: "present" }]);
    expect(objectRead / copied()).toBeLessThan(400);
    expect(await countOf(rig, `holds where owner like '%/${id}'`)).toBe(1);
  });
});

it("encodes repeated block numbers once", () => {
  const encoded = encodeBlockNumbers([9, 3, 4, 3, 9, 9, 5]);
  expect(encoded).toEqual(encodeBlockNumbers([3, 4, 5, 9]));
  expect(new BlockSet().addEncoded(encoded).after(0, 10)).toEqual([3, 4, 5, 9]);
});
