import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { DAY } from "../../core/time.ts";
import { rigJob } from "./testing/rig.ts";

const deleteJob = (rig, body) => rig.api.deleteJob({ params: rig.params, body });

describe("an archived job", () => {
  it("keeps its snapshots restorable, and takes no backups until it is unarchived", async () => {
    const rig = await rigJob({ retention: { keep_days: 1 } });
    const all = await rig.backdated([2, 1]);
    expect(await deleteJob(rig, { snapshots: "keep" })).toMatchObject({
      status: "archived",
      health: "inactive",
    });
    await rig.advance(10 * DAY);
    expect(await rig.present()).toEqual(all);
    await rig.expectRestores(all[0]);
    await expect(rig.backUp()).rejects.toMatchObject({ code: "job_inactive" });
    await rig.api.unarchiveJob(rig);
    await rig.expectRestores((await rig.backUp()).run_id);
  });
});

describe("deleting a job", () => {
  it("takes its snapshots through the queue, ends its runs, and frees its name", async () => {
    const rig = await rigJob();
    await rig.backdated([3, 2, 1]);
    const api = rig.intercept({ commitRun: (call) => deleteJob(rig, { snapshots: "delete" }).then(call) });
    await expect(rig.backUp(undefined, { api })).rejects.toThrow("The job was deleted");
    await rig.settle();
    expect(await rig.getJob()).toMatchObject({ status: "deleted", snapshot_count: 0 });
    expect(await rig.objects()).toEqual([]);
    expect((await rig.tasks({ status: ["done"] })).map((task) => task.kind).sort()).toEqual([
      "cleanup",
      "delete",
      "delete",
      "delete",
    ]);
    expect((await rig.api.listJobs({ query: { name: rig.job.name } })).items).toEqual([]);
    expect((await rig.api.ensureJob({ body: { name: rig.job.name } })).id).not.toBe(rig.job.id);
  });

  it("is refused whole when a snapshot is pinned, unless it is forced", async () => {
    const rig = await rigJob();
    const all = await rig.backdated([2, 1]);
    await rig.api.pinSnapshot(rig.of(all[1]));
    await expect(deleteJob(rig, { snapshots: "delete" })).rejects.toMatchObject({ code: "snapshot_pinned" });
    await rig.settle();
    expect(await rig.present()).toEqual(all);
    await deleteJob(rig, { snapshots: "delete", force: true });
    await rig.settle();
    expect((await rig.getJob()).status).toBe("deleted");
  });

  it("waits out the undo window, in which it can be called off", async () => {
    const rig = await rigJob({ undo_hours: 24 });
    const [unwanted, ...wanted] = await rig.backdated([3, 2, 1]);
    await rig.delete(unwanted);
    await rig.advance(5);
    await deleteJob(rig, { snapshots: "delete" });
    await rig.advance(DAY - 10);
    expect(await rig.present()).toEqual([]);
    await rig.api.unarchiveJob(rig);
    await rig.advance(DAY);
    expect(await rig.present()).toEqual(wanted);
  });

  it("leaves the job archived when a person pins one of its snapshots meanwhile", async () => {
    const rig = await rigJob({ undo_hours: 1 });
    const [saved] = await rig.backdated([2, 1]);
    await deleteJob(rig, { snapshots: "delete", force: true });
    await rig.settle();
    await rig.api.pinSnapshot(rig.of(saved));
    await rig.advance(DAY);
    expect(await rig.getJob()).toMatchObject({ status: "archived", snapshot_count: 1 });
    await rig.expectRestores(saved);
  });
});

describe("a job whose object has lost its storage", () => {
  it("says so, and touches nothing", async () => {
    const rig = await rigJob();
    await env.DB.prepare("update jobs set revision = 7 where id = ?").bind(rig.job.id).run();
    await expect(rig.backUp()).rejects.toThrow("index is missing");
  });
});
