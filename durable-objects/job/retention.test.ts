import { describe, expect, it } from "vitest";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { DAY, HOUR } from "../../core/time.ts";
import { rigJob } from "./testing/rig.ts";

const setPolicy = (rig, body) => rig.api.setRetention({ params: rig.params, body });
const apply = (rig, body = {}) => rig.api.applyRetention({ params: rig.params, body });
const preview = (rig, body = {}) => rig.api.previewRetention({ params: rig.params, body });
const ids = (verdicts) => verdicts.map((verdict) => verdict.run_id).reverse();
const ages = (count, step = 1) => Array.from({ length: count }, (_, index) => (count - index) * step);
const files = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, `${index}`]));

async function retentionEvent(rig, runId) {
  return (await rig.api.listRunEvents(rig.of(runId))).items.find((event) => event.kind === "retention");
}

describe("a policy", () => {
  it("is inherited by new jobs from the organization", async () => {
    const rig = await rigJob({ isolated: true });
    await rig.api.updateOrganization({
      body: { default_retention: { mode: "SIMPLE", simple: { keepCount: 4 } } },
    });
    const { id } = await rig.api.ensureJob({ body: { name: "later" } });
    expect(await rig.api.getRetention({ params: { job_id: id } })).toMatchObject({
      enabled: true,
      keep_last: 4,
    });
    expect(await rig.api.getRetention(rig)).toMatchObject({ enabled: false });
  });

  it("is refused, naming the field, and the saved one stays", async () => {
    const rig = await rigJob({ retention: { keep_last: 2 } });
    await expect(setPolicy(rig, { keep_dialy: 7 })).rejects.toThrow("keep_dialy");
    await expect(setPolicy(rig, { enabled: true })).rejects.toMatchObject({ code: "invalid_request" });
    expect((await rig.api.getRetention(rig)).keep_last).toBe(2);
  });

  it("deletes exactly what its preview showed, and a preview changes nothing", async () => {
    const rig = await rigJob();
    const all = await rig.backdated(ages(6, DAY));
    await rig.api.pinSnapshot(rig.of(all[1]));
    const plan = await preview(rig, { retention: { keep_last: 2 } });
    expect(ids(plan.delete)).toEqual([all[0], all[2], all[3]]);
    expect(plan.keep[0].reasons).toContainEqual(expect.objectContaining({ rule: "keep_last", rank: 1 }));
    expect((await preview(rig)).delete).toEqual([]);

    await setPolicy(rig, { keep_last: 2 });
    await rig.settle();
    expect(await rig.present()).toEqual(all);
    expect(await apply(rig)).toEqual({ enqueued: ids(plan.delete), skipped_due_to_limits: 0 });
    expect((await apply(rig)).enqueued).toEqual([]);
    await rig.settle();
    expect(await rig.present()).toEqual(ids(plan.keep));
  });

  it("leaves alone what expired after the preview that the caller names", async () => {
    const rig = await rigJob();
    const all = await rig.backdated(ages(4));
    await setPolicy(rig, { keep_last: 2 });
    expect((await apply(rig, { run_ids: [all[0], all[3]] })).enqueued).toEqual([all[0]]);
  });

  it("does not count a snapshot that is being deleted", async () => {
    const rig = await rigJob({ undo_hours: 5 });
    const [older, newer] = await rig.backdated([2, 1]);
    await rig.delete(newer);
    await setPolicy(rig, { keep_last: 1 });
    await rig.advance(DAY);
    expect(await rig.present()).toEqual([older]);
  });
});

describe("retention runs", () => {
  it("after each backup, which logs the counts", async () => {
    const rig = await rigJob({ retention: { keep_last: 2 } });
    const all = await rig.backdated(ages(3));
    await rig.settle();
    expect(await rig.present()).toEqual(all.slice(1));
    expect((await retentionEvent(rig, all[2])).fields).toMatchObject({ kept: 2, enqueued: 1 });
    expect((await rig.snapshot(all[0])).copies[0].deleted_by).toBe("retention");
  });

  it("every hour by itself, also after a restart", async () => {
    const rig = await rigJob({ retention: { keep_days: 1 } });
    const [older, newer] = await rig.backdated([DAY - 90 * 60, 0]);
    rig.restart();
    await rig.advance(HOUR + 60);
    expect(await rig.present()).toEqual([older, newer]);
    await rig.advance(HOUR);
    expect(await rig.present()).toEqual([newer]);
    await rig.advance(2 * DAY);
    expect(await rig.present()).toEqual([newer]);
  });

  it("without ever failing the backup", async () => {
    const rig = await rigJob({ retention: { keep_last: 1 } });
    const first = await rig.backUp();
    await rig.rows(
      "update job set retention = json_set(retention, '$.rules', json(?))",
      '[{"type":"grid","grid":"nonsense"}]',
    );
    const second = await rig.backUp();
    expect(await retentionEvent(rig, second.run_id)).toMatchObject({
      level: "warn",
      message: expect.stringContaining("deleted nothing"),
    });
    expect(await rig.present()).toEqual([first.run_id, second.run_id]);
  });
});

describe("the safety valves", () => {
  it("hold under concurrent applies, oldest first, and the rest follows without a new approval", async () => {
    const rig = await rigJob();
    const all = await rig.backdated(ages(16));
    await setPolicy(rig, { keep_last: 1, max_delete_per_tick: 3, max_delete_per_day: 5 });
    const passes = await Promise.all([apply(rig), apply(rig), apply(rig), apply(rig)]);
    expect(passes.map((pass) => pass.enqueued.length).sort()).toEqual([0, 0, 2, 3]);
    expect(Math.max(...passes.map((pass) => pass.skipped_due_to_limits))).toBe(12);
    await rig.advance(DAY - 1);
    expect(await rig.present()).toEqual(all.slice(5));
    await rig.advance(3 * HOUR);
    expect(await rig.present()).toEqual(all.slice(10));
    await rig.advance(DAY + HOUR);
    expect(await rig.present()).toEqual(all.slice(15));
  });

  it("ask for approval before a pass takes nearly everything", async () => {
    const rig = await rigJob();
    const dailies = await rig.backdated(ages(30, DAY));
    await setPolicy(rig, { keep_days: 30 });
    rig.jump(40 * DAY);
    expect(ids((await preview(rig)).keep)).toEqual([dailies[29]]);
    const { run_id } = await rig.backUp();
    await rig.advance(2 * HOUR);
    expect(await rig.present()).toHaveLength(31);
    expect(await rig.getJob()).toMatchObject({ health: "awaiting_approval", awaiting_approval: 30 });
    expect((await retentionEvent(rig, run_id)).level).toBe("warn");

    await apply(rig);
    await rig.settle();
    expect(await rig.present()).toEqual([run_id]);
    expect((await rig.getJob()).health).toBe("ok");
  });

  it("forget an approval when the policy changes", async () => {
    const rig = await rigJob();
    await rig.backdated(ages(9));
    await setPolicy(rig, { keep_last: 1, max_delete_per_tick: 1 });
    await apply(rig);
    await setPolicy(rig, { keep_last: 1 });
    await rig.advance(2 * HOUR);
    expect(await rig.getJob()).toMatchObject({ snapshot_count: 8, awaiting_approval: 7 });
  });
});

describe("a doubtful snapshot", () => {
  it("from an unmounted source displaces nothing until a person accepts it", async () => {
    const rig = await rigJob({ retention: { keep_last: 3 } });
    const full = await rig.backUp(files(100));
    const empty = [await rig.backUp({}), await rig.backUp({}), await rig.backUp({})];
    expect(empty.map((result) => result.quality)).toEqual(["suspect", "suspect", "suspect"]);
    await rig.advance(2 * HOUR);
    await rig.expectRestores(full.run_id);
    expect((await rig.getJob()).health).toBe("suspect");

    for (const { run_id } of empty)
      expect((await rig.api.acceptSnapshot(rig.of(run_id))).accepted_by).toBe("token admin");
    await rig.advance(HOUR);
    expect(await rig.present()).toEqual(empty.map((result) => result.run_id));
    expect((await rig.getJob()).health).toBe("ok");
    expect((await rig.backUp({})).quality).toBe("good");
  });

  it("with an unreadable file spares the complete one, yet is pruned among its like", async () => {
    const rig = await rigJob({ retention: { keep_daily: 1 } });
    const complete = await rig.backUp(files(3));
    const source = new MemorySource({
      ...files(3),
      locked: { kind: "unreadable", message: "permission denied" },
    });
    const partial = [await rig.backUp(source), await rig.backUp(source), await rig.backUp(source)];
    expect(partial[0]).toMatchObject({ quality: "partial", quality_reason: "1 entry could not be read." });
    await rig.settle();
    expect(await rig.present()).toEqual([complete.run_id, partial[2].run_id]);
    const { items } = await rig.api.listRunEvents(rig.of(partial[2].run_id));
    expect(items).toContainEqual(
      expect.objectContaining({ kind: "skipped", fields: { path: "locked", reason: "unreadable" } }),
    );
  });
});
