import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeTree } from "./testing/tree.ts";
import { startWorld } from "./testing/world.ts";

const { holdfast, newCase } = await startWorld();
const ids = (items: { run_id: string }[]) => items.map(({ run_id }) => run_id);

test("delete gives a result for each id, and a pin holds unless forced", async () => {
  const { backup, json } = newCase({ file: "file" });
  const [pinned, plain] = ids([await backup(), await backup()]);
  expect((await json(["pin", pinned])).pinned_at).not.toBeNull();
  const { results } = await json(["delete", pinned, plain, "nope", "--wait", "--reason", "tidy"], {
    code: 1,
  });
  expect(results).toMatchObject([
    { ok: false, error: { code: "snapshot_pinned" } },
    { ok: true, task: { status: "done", reason: "tidy" } },
    { ok: false, error: { code: "not_found" } },
  ]);
  expect(ids((await json(["snapshots"])).items)).toEqual([pinned]);
  await json(["delete", pinned, plain, "--force", "--wait"]);
  expect((await json(["snapshots", "--all"])).items).toMatchObject([
    { status: "deleted" },
    { status: "deleted" },
  ]);
});

test("a delete in its undo window can be watched, ignored and cancelled", async () => {
  const { backup, json, run } = newCase({ file: "file" });
  const { run_id } = await backup();
  expect(await json(["jobs", "set", "--undo-hours", "1.5"])).toMatchObject({ undo_hours: 1.5 });
  expect((await json(["delete", run_id, "latest"], { code: 2 })).error.message).toContain("takes ids");
  expect((await run(["delete", run_id])).stdout).toContain("can be cancelled until");
  const [task] = (await json(["tasks", "--kind", "delete", "--status", "queued"])).items;
  expect(task.run_id).toBe(run_id);
  for (const [action, status] of [
    ["ignore", "ignored"],
    ["unignore", "queued"],
    ["cancel", "cancelled"],
  ])
    expect((await json(["tasks", action, task.id, "--reason", `why ${action}`])).status).toBe(status);
  expect((await json(["tasks", "retry", task.id], { code: 1 })).error.code).toBe("conflict");
  expect(JSON.stringify(await json(["tasks", "log", task.id]))).toContain("why ignore");
  expect((await json(["snapshots"])).items).toMatchObject([{ status: "present" }]);
});

test("a suspect snapshot gives a warning, and can be accepted", async () => {
  const { source, backup, json, run } = newCase({ file: "file" });
  await backup();
  rmSync(join(source, "file"));
  expect(await run(["backup", source])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("suspect"),
  });
  expect((await json(["accept", "latest"])).accepted_at).not.toBeNull();
});

test("retention is previewed unsaved, then set and applied", async () => {
  const { backup, json, run } = newCase({ file: "file" });
  const made = [];
  for (const day of ["01", "02", "03"]) made.push(await backup(["--time", `2024-05-${day}T10:00Z`]));
  const [oldest, middle] = ids(made);
  await json(["pin", middle]);
  const { stdout } = await run(["retention", "preview", "--keep-daily", "1"]);
  expect(stdout).toMatch(new RegExp(`keep +${middle} .*inned.*\ndelete +${oldest} `));
  expect((await json(["retention", "preview"])).delete).toEqual([]);

  expect((await json(["unpin", middle])).pinned_at).toBeNull();
  await json(["retention", "set", "--keep-last", "2"]);
  expect((await json(["retention", "apply"])).enqueued).toEqual([oldest]);
  const forecast = await json([
    "retention",
    "forecast",
    "--schedule",
    "every day at 3 AM",
    "--keep-last",
    "5",
  ]);
  expect(forecast.keep).toHaveLength(5);
});

test("retention flags change the saved policy, and a file replaces it", async () => {
  const { folder, json } = newCase();
  const set = (...args: string[]) => json(["retention", "set", ...args]);
  await json(["jobs", "create"]);
  await set("--keep-last", "3", "--rule", '{"type":"regex","regex":"^manual"}');
  expect(await set("--disable", "--time-zone", "Europe/Berlin")).toMatchObject({
    enabled: false,
    keep_last: 3,
  });
  expect(await set("--keep-daily", "7")).toMatchObject({
    enabled: false,
    keep_last: 3,
    rules: [{ type: "regex" }],
  });

  writeTree(folder, {
    good: Buffer.from('\ufeff{\r\n"keep_weekly": 4\r\n}', "utf16le"),
    broken: '{"keep_last": 1',
  });
  const saved = await set("--file", join(folder, "good"));
  expect(saved).toMatchObject({ enabled: true, keep_weekly: 4, keep_last: 0, rules: [] });
  const refusal = async (file: string, input?: string) =>
    (await json(["retention", "set", "--file", file], { code: 2, input })).error.message;
  expect(await refusal("-", '{"keep_dialy": 7}')).toContain("keep_dialy");
  expect(await refusal(join(folder, "broken"))).toContain("not JSON");
  expect(await json(["retention", "show"])).toEqual(saved);
});

test("a job is renamed, archived with its snapshots, and deleted with them", async () => {
  const { job, source, target } = newCase({ file: "file" });
  const name = `${job} é & more`;
  const json = (args: string[], code = 0) => holdfast.json([...args, "--job", name], { code });
  await holdfast.json(["backup", source, "--job", job]);
  await holdfast.json(["jobs", "set", "--job", job, "--rename", name, "--overdue-after-hours", "never"]);
  expect(await json(["jobs", "archive"])).toMatchObject({ status: "archived", overdue_after_hours: null });
  expect((await json(["backup", source], 1)).error.code).toBe("job_inactive");
  expect((await json(["restore", "--to", target])).added).toBe(1);
  expect((await json(["jobs", "unarchive"])).status).toBe("active");
  expect((await holdfast.run(["jobs"])).stdout).toContain(name);

  await json(["jobs", "delete", "--snapshots", "delete"]);
  const deleted = async () => (await holdfast.json(["jobs", "--status", "deleted"])).items;
  await expect.poll(deleted, { timeout: 60_000 }).toMatchObject([{ name }]);
  expect((await json(["jobs", "show"], 1)).error.message).toContain("There is no job named");
});
