import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { codec } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { noise } from "../command/testing/tree.ts";
import { button, column, eventually, field, link, row, setUpStage } from "./stage.ts";

const stage = setUpStage({ ownHub: true });

/** A job with a snapshot at noon on each of the first days of March 2025, named `day-1` and so on. */
async function jobWithDays(days: number, settings = {}) {
  const owner = await stage.hub().signUp();
  const job = await stage.job(owner, "ledger", settings);
  const runIds: string[] = [];
  // Through the engine, since starting the command for each would be most of these tests' work.
  const origin = { client: "api" as const, host: "", path: "" };
  const run = { api: owner.api, jobId: job.id, codec, clock: systemClock, patienceMs: 0, origin };
  for (let day = 1; day <= days; day++) {
    const source = new MemorySource({ "ledger.txt": `day ${day}` });
    const timeAt = Date.parse(`2025-03-0${day}T12:00:00Z`) / 1000;
    runIds.push((await backUpToHub({ ...run, source, name: `day-${day}`, timeAt })).run_id);
  }
  writeFileSync(join(job.source, "ledger.txt"), `day ${days}`);
  const pin = (day: number) =>
    owner.api.pinSnapshot({ params: { job_id: job.id, run_id: runIds[day - 1] ?? "" } });
  return { owner, job, pin, path: `/jobs/${job.id}` };
}

test("filters live in the URL, and rows update by themselves", async () => {
  const { owner, job, path } = await jobWithDays(3);
  const page = await stage.open(`${path}/snapshots`, owner);
  const names = () => column(page, "Name");
  await button(row(page, "day-2"), "Pin").click();
  await row(page, "day-2").getByText("Pinned").waitFor();
  expect(await row(page, "day-2").locator("a time").getAttribute("title")).toContain("March 2, 2025");

  await field(page, "Pinned").selectOption("Not pinned");
  await eventually(names).toEqual(["day-3", "day-1"]);
  await field(page, "From").fill("2025-03-02");
  await field(page, "To").fill("2025-03-03");
  await field(page, "Status").selectOption("Present");
  await field(page, "Format").selectOption("Deduplicated");
  await field(page, "Node").selectOption("This hub");
  await eventually(() => Object.fromEntries(new URL(page.url()).searchParams)).toEqual({
    pinned: "false",
    from: "2025-03-02",
    to: "2025-03-03",
    status: "present",
    format: "chunked_v1",
    node_id: "hub",
  });
  await page.reload();
  await eventually(names).toEqual(["day-3"]);
  await field(page, "Format").selectOption("Archive");
  await page.getByText("No snapshot matches").waitFor();
  await page.goBack();
  await eventually(names).toEqual(["day-3"]);

  await button(page, "Clear filters").click();
  await eventually(names).toEqual(["day-3", "day-2", "day-1"]);
  await job.backUp({}, "--name", "today");
  await eventually(names).toEqual(["today", "day-3", "day-2", "day-1"]);
});

test("a bulk delete lists what goes, demands more for a pin, and leaves a log", async () => {
  const { owner, job, pin, path } = await jobWithDays(5);
  await pin(2);
  const page = await stage.open(`${path}/snapshots`, owner);
  const dialog = page.getByRole("dialog");
  await row(page, "day-4").getByRole("checkbox").click();
  await row(page, "day-1")
    .getByRole("checkbox")
    .click({ modifiers: ["Shift"] });
  await button(page, "Delete selected").click();
  await eventually(() => dialog.getByRole("listitem").allInnerTexts()).toEqual(
    [/^day-4/, /^day-3/, /^day-2.*Pinned/s, /^day-1/].map((text) => expect.stringMatching(text)),
  );
  await button(dialog, "Delete 3 snapshots").waitFor();

  await field(dialog, "Delete pinned and in-use snapshots too").check();
  expect(await button(dialog, "Delete 4 snapshots").isDisabled()).toBe(true);
  await field(dialog, "Type the job's name to confirm").fill("ledger");
  await field(dialog, "Reason (optional)").fill("spring cleaning");
  // The force that was confirmed must not reach a pin that the person has not seen.
  await pin(3);
  await button(dialog, "Delete 4 snapshots").click();
  await dialog.getByText("1 delete was refused").waitFor();
  await button(dialog, "Done").click();

  await eventually(() => column(page, "Status")).toEqual([
    "Present",
    "Deleted",
    "PresentPinned",
    "Deleted",
    "Deleted",
  ]);
  expect(await job.held()).toEqual([
    "day-5: present",
    "day-4: deleted",
    "day-3: present",
    "day-2: deleted",
    "day-1: deleted",
  ]);
  await button(row(page, "day-2"), "Delete log").click();
  await dialog.getByRole("listitem").nth(1).waitFor();
  expect(await dialog.locator("dl").innerText()).toMatch(/Done.*with force.*spring cleaning.*Attempts\s+1/s);
  await page.keyboard.press("Escape");
  await link(page, "Maintenance").click();
  await eventually(() => column(page, "Status")).toEqual(["Done", "Done", "Done"]);
});

test("a delete in its undo window can be ignored, resumed and undone", async () => {
  const { owner, job, path } = await jobWithDays(2, { undo_hours: 24 });
  const page = await stage.open(`${path}/snapshots`, owner);
  const dialog = page.getByRole("dialog");
  await field(page, "Select all on this page").check();
  await button(page, "Delete selected").click();
  await dialog.getByText("The job will have no snapshot left. You can undo this for 24 hours.").waitFor();
  await button(dialog, "Delete 2 snapshots").click();
  await button(row(page, "day-2"), "Undo").click();
  await eventually(job.held).toEqual(["day-2: present", "day-1: deleting"]);

  await button(row(page, "day-1"), "Delete log").click();
  await button(dialog, "Ignore").click();
  await field(dialog, "Why ignore it?").fill("ask accounts first");
  await button(dialog, "Ignore task").click();
  await dialog.locator("dl").getByText("ask accounts first").waitFor();
  await button(dialog, "Stop ignoring").click();
  await dialog.getByText("Waiting until").waitFor();
  await button(dialog, "Undo").click();
  await dialog.locator("dl").getByText("Cancelled").waitFor();
  expect(await job.held()).toEqual(["day-2: present", "day-1: present"]);
});

test("retention shows its verdicts while a person types, and applies only what was previewed", async () => {
  const { owner, job, pin, path } = await jobWithDays(5);
  await pin(1);
  const page = await stage.open(`${path}/retention`, owner);
  await page.getByText("5 snapshots stay, 0 go.").waitFor();
  await field(page, "Daily").fill("2x");
  await page.getByText("Enter a whole number.").waitFor();
  await field(page, "Daily").fill("2");
  await page.getByText("3 snapshots stay, 2 go.").waitFor();
  await page.getByText("After 365 more backups you hold 3 snapshots").waitFor();

  const timeline = page.getByRole("figure", { name: "Timeline" });
  await timeline.getByRole("slider").focus();
  await page.keyboard.press("ArrowLeft");
  await eventually(() => timeline.locator("figcaption").innerText()).toMatch(/day-4.* stays\..*2025-03-04/s);

  const dialog = page.getByRole("dialog");
  await button(page, "Preview").click();
  await eventually(() => dialog.locator("td strong").allInnerTexts()).toEqual(["day-3", "day-2"]);
  await button(dialog, "Close").click();
  expect(await owner.api.getRetention({ params: { job_id: job.id } })).toMatchObject({ enabled: false });

  await button(page, "Apply now").click();
  await button(dialog, "Save and delete 2 snapshots").waitFor();
  // This makes day-4 expire too, behind the person's back.
  await job.backUp({}, "--name", "day-6", "--time", "2025-03-06T12:00:00Z");
  await button(dialog, "Save and delete 2 snapshots").click();
  await page.getByText("2 deletes queued.").waitFor();
  await eventually(job.held).toEqual([
    "day-6: present",
    "day-5: present",
    "day-4: present",
    "day-3: deleted",
    "day-2: deleted",
    "day-1: present",
  ]);
  expect(await owner.api.getRetention({ params: { job_id: job.id } })).toMatchObject({
    enabled: true,
    keep_daily: 2,
  });
});

test("a job inherits the default policy, and is edited, archived and deleted", async () => {
  const owner = await stage.hub().signUp();
  const page = await stage.open("/organization", owner);
  await field(page, "Weekly").fill("4");
  await button(page, "Save policy").click();
  await page.getByText("Policy saved.").waitFor();

  await link(page, "Jobs").click();
  await button(page, "New job").click();
  await field(page, "Name").fill("draft");
  await button(page, "Create job").click();
  await link(page, "Retention").click();
  await eventually(() => field(page, "Weekly").inputValue()).toBe("4");

  await link(page, "Settings").click();
  await field(page, "Name").fill("wiki");
  await field(page, "Leave out").fill("*.tmp\n\ncache/");
  await button(page, "Save settings").click();
  await page.getByRole("heading", { name: "wiki" }).waitFor();
  expect((await owner.api.listJobs()).items).toMatchObject([{ name: "wiki", excludes: ["*.tmp", "cache/"] }]);
  // What someone else changes meanwhile is not undone by saving another field.
  const params = { job_id: (await owner.api.listJobs()).items[0].id };
  await owner.api.updateJob({ params, body: { name: "wiki 2" } });
  await page.getByRole("heading", { name: "wiki 2" }).waitFor();
  await field(page, "Leave out").fill("*.tmp");
  await button(page, "Save settings").click();
  await eventually(() => owner.api.getJob({ params })).toMatchObject({ name: "wiki 2", excludes: ["*.tmp"] });
  await owner.api.updateJob({ params, body: { name: "wiki" } });

  await button(page, "Delete job").click();
  await button(page, "Archive job").click();
  await eventually(() => column(page, "Health")).toEqual(["Archived"]);
  // The page opens on the job as it last saw it, and learns only with the dialog open that it is archived.
  const answers = Promise.withResolvers<void>();
  await page.route(`**/api/jobs/${params.job_id}`, (route) => answers.promise.then(() => route.continue()));
  await link(page, "wiki").click();
  await link(page, "Settings").click();
  await button(page, "Delete job").click();
  await page.getByLabel("Delete the job and its snapshots").check();
  await field(page, "Type the job's name to confirm").fill("wiki");
  await page.getByLabel("Archive the job and keep its snapshots").check();
  answers.resolve();
  expect(await button(page, "Delete job and snapshots").isDisabled()).toBe(true);
  await field(page, "Type the job's name to confirm").fill("wiki");
  await button(page, "Delete job and snapshots").click();
  await page.getByText("No jobs yet").waitFor();
});

test("a suspect snapshot is marked until a person accepts it", async () => {
  const owner = await stage.hub().signUp();
  const job = await stage.job(owner, "share");
  await job.backUp(
    Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`mounted/${index}`, "content"])),
  );
  const run_id = await job.backUp({ mounted: null });
  const page = await stage.open(`/jobs/${job.id}/snapshots`, owner);
  await row(page, "Suspect").getByRole("link").click();
  await button(page, "Accept as good").click();
  await page.getByText("This snapshot looks suspect").waitFor({ state: "detached" });
  expect(await owner.api.getSnapshot({ params: { job_id: job.id, run_id } })).toMatchObject({
    accepted_by: owner.email,
  });
});

test("a verification is scheduled, finds damage, and shows it until a backup heals it", async () => {
  const owner = await stage.hub().signUp();
  const job = await stage.job(owner, "photos");
  const photo = noise(20_000, "photo");
  writeFileSync(join(job.source, "cat.jpg"), photo);
  await job.backUp({});
  for (const entry of readdirSync(stage.hub().dataDir, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    const at = entry.parentPath.endsWith("blobs") ? readFileSync(path).indexOf(photo.subarray(0, 32)) : -1;
    if (at >= 0) writeFileSync(path, readFileSync(path).fill(0, at, at + 32));
  }

  const page = await stage.open(`/jobs/${job.id}/schedule`, owner);
  await field(page, "When to verify").fill("every sunday at 4 AM");
  await field(page, "Percent of the data to read").fill("25");
  await button(page, "Save verification").click();
  await page.getByText(/^Next: /).waitFor();
  // The form takes up what someone else changes.
  const verify = { schedule: "every sunday at 4 AM", read_percent: 50 };
  await owner.api.updateJob({ params: { job_id: job.id }, body: { verify } });
  await eventually(() => field(page, "Percent of the data to read").inputValue()).toBe("50");
  await button(page, "Verify now").click();
  const dialog = page.getByRole("dialog");
  await button(dialog, "Start verifying").click();
  await dialog.getByText("Failed", { exact: true }).waitFor();
  await page.goto(`/jobs/${job.id}/runs`);
  await link(page, "Show damaged").click();
  await row(page, "Damaged").getByText("verified").waitFor();
  await row(page, "Damaged").getByRole("link").click();
  await page.getByRole("list", { name: "Damaged files and folders" }).getByText("cat.jpg").waitFor();
  await job.backUp({});
  await page.reload();
  await page.getByText("Healthy").waitFor();
});
