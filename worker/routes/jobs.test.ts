import { describe, expect, it } from "vitest";
import { routes } from "../../core/api/routes/index.ts";
import { DAY } from "../../core/time.ts";
import { rigJob } from "../../durable-objects/job/testing/rig.ts";
import { signUp } from "../testing/hub.ts";

describe("jobs", () => {
  it("have names of their own within an organization", async () => {
    const [{ api }, stranger] = [await signUp(), await signUp()];
    await stranger.api.createJob({ body: { name: "docs" } });
    await api.createJob({ body: { name: "docs" } });
    const { id } = await api.createJob({ body: { name: "'; drop table jobs; <b>" } });
    await expect(api.createJob({ body: { name: "docs" } })).rejects.toMatchObject({ code: "name_taken" });
    const rename = (name) => api.updateJob({ params: { job_id: id }, body: { name, excludes: ["*.tmp"] } });
    await expect(rename("docs")).rejects.toMatchObject({ code: "name_taken" });
    expect(await rename("photos")).toMatchObject({
      name: "photos",
      excludes: ["*.tmp"],
      health: "never_run",
    });
    expect((await api.listJobs()).items.map((job) => job.name)).toEqual(["docs", "photos"]);
    const { items } = await api.listAudit({ query: { job_id: id } });
    expect(items.map((entry) => entry.action)).toEqual(["job.update", "job.rename", "job.create"]);
  });

  it("are created once by first backups that race", async () => {
    const { api } = await (await signUp()).token(["backup"]);
    const jobs = await Promise.all([1, 2, 3, 4].map(() => api.ensureJob({ body: { name: "new" } })));
    expect(new Set(jobs.map((job) => job.id)).size).toBe(1);
  });

  it("are hidden from a token that is limited to another", async () => {
    const owner = await signUp();
    const [mine, other] = [
      await owner.api.createJob({ body: { name: "mine" } }),
      await owner.api.createJob({ body: { name: "other" } }),
    ];
    const { api } = await owner.token(["manage"], { job_id: mine.id });
    expect((await api.listJobs()).items).toMatchObject([{ id: mine.id }]);
    expect((await api.ensureJob({ body: { name: "mine" } })).id).toBe(mine.id);
    for (const name of ["other", "new"])
      await expect(api.ensureJob({ body: { name } })).rejects.toMatchObject({ code: "forbidden" });
    await expect(api.listTasks({ query: { job_id: other.id } })).rejects.toMatchObject({ code: "not_found" });
  });

  it("refuse a target or a format that the hub lacks", async () => {
    const { api } = await signUp();
    await expect(api.createJob({ body: { name: "a", target_id: "nas" } })).rejects.toThrow(
      "The target was not found",
    );
    await expect(api.createJob({ body: { name: "a", format: "archive_v1" } })).rejects.toThrow(/^format: /);
  });
});

it("shows storage for each day, carrying quiet days over", async () => {
  const rig = await rigJob({ isolated: true });
  const first = await rig.backUp({ a: "12345" });
  rig.jump(3 * DAY);
  await rig.backUp({ a: "1234567" });
  rig.jump(DAY);
  await rig.delete(first.run_id);
  await rig.settle();
  const history = async (days) => (await rig.api.getUsageHistory({ query: { days } })).items;
  expect((await history(6)).map((day) => day.source_bytes)).toEqual([0, 5, 5, 5, 12, 7]);
  expect((await history(3)).map((day) => day.source_bytes)).toEqual([5, 12, 7]);
  expect((await history(1))[0].stored_bytes).toBe(await rig.storedBytes());
});

it("answers with exactly the fields that the routes declare", async () => {
  const rig = await rigJob({ undo_hours: 1, retention: { keep_last: 5 } });
  const { run_id } = await rig.backUp();
  const { task_id } = await rig.delete(run_id);
  const params = { ...rig.params, run_id, task_id };
  const reads = [
    "getJob",
    "listJobs",
    "getJobUsage",
    "getUsageHistory",
    "listRuns",
    "listRunEvents",
    "listSnapshots",
    "getSnapshot",
    "listDeleteEvents",
    "listTasks",
    "getTask",
    "getRetention",
  ];
  for (const name of reads) {
    const answer = await rig.api[name]({ params });
    expect(routes[name].response.parse(answer), name).toEqual(answer);
  }
});
