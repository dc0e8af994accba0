import { afterAll, beforeAll, expect, test } from "vitest";
import { type Site, startSite } from "./site.ts";
import { button, eventually, field, link, row, setUpStage } from "./stage.ts";

const stage = setUpStage();
let site: Site;

beforeAll(async () => {
  site = await startSite(stage);
});
afterAll(() => site?.agent.stop());

test("the next runs follow the schedule as it is typed, and tiers are saved", async () => {
  const job = await site.job("scheduled");
  const page = await stage.open(`${job.path}/schedule`, site.owner);
  const nextRuns = page.getByRole("list", { name: "Next runs" }).getByRole("listitem");
  await field(page, "Schedule").fill("now and then");
  await page.getByText('"now and then" is not a schedule').waitFor();
  expect(await button(page, "Save schedule").isDisabled()).toBe(true);

  await field(page, "Schedule").fill("every sunday at 3 AM");
  await field(page, "Time zone").fill("Asia/Tokyo");
  await eventually(() => nextRuns.allInnerTexts()).toEqual(
    Array(5).fill(expect.stringMatching(/^Sun, .* 3:00\sAM/)),
  );
  expect(await nextRuns.last().locator("time").getAttribute("datetime")).toMatch(/T18:00:00/);

  await field(page, "Tiered").check();
  await button(page, "Remove tier").first().click();
  await button(page, "Add a tier").click();
  const second = page.getByRole("group", { name: "tier 2" });
  await field(second, "Name").fill("daily");
  await second.getByText("Another tier has this name.").waitFor();
  await field(second, "Name").fill("also");
  await field(second, "Schedule").fill("0 3 * * *");
  await field(second, "Keep here").fill("0");
  await eventually(() => nextRuns.first().locator(".badge").allInnerTexts()).toEqual(["daily", "also"]);
  await button(page, "Save schedule").click();
  await page.getByText("Schedule saved.").waitFor();

  expect(await job.saved()).toMatchObject({
    time_zone: "Asia/Tokyo",
    snapmgmt: {
      type: "tiered",
      tiers: [
        { name: "daily", cron: "every day at 3 AM", keep: { local: 14, remote: 30 } },
        { name: "also", cron: "0 3 * * *", keep: { local: 0, remote: 20 } },
      ],
    },
  });
  await page.getByText("· next").waitFor();
  await link(page, "Retention").click();
  await page.getByText("Each tier keeps its own count").waitFor();
});

test("a replica is added, filled, pruned after a preview, and loses one copy by hand", async () => {
  const job = await site.job("replicated");
  const [first, second] = [await job.run("first"), await job.run("second")];
  const page = await stage.open(`${job.path}/schedule`, site.owner);
  const dialog = page.getByRole("dialog");
  await button(page, "Add replica").click();
  await button(dialog, "Save replica").click();
  await button(page, "Replicate now").click();
  const both = ["disk: present", "Hosted storage: present"];
  for (const runId of [first, second]) await eventually(() => job.copies(runId)).toEqual(both);

  await button(page, "Edit replica").click();
  await field(dialog, "Latest").fill("1");
  await button(dialog, "Save replica").click();
  await row(page, "Hosted storage").getByText("Latest 1").waitFor();
  await link(page, "Retention").click();
  await page.getByText("2 snapshots stay, 0 go. On replicas, 1 copy goes.").waitFor();
  await button(page, "Apply now").click();
  await dialog.getByRole("table", { name: "Replica copies" }).getByText("Hosted storage").waitFor();
  await button(dialog, "Delete 1 replica copy").click();
  await eventually(() => job.copies(first)).toEqual(["disk: present", "Hosted storage: deleted"]);

  await page.goto(`${job.path}/snapshots/${second}/details`);
  await button(page.getByRole("region", { name: "Folder disk" }), "Delete this copy").click();
  await dialog.getByText("1 other copy stays.").waitFor();
  await button(dialog, "Delete copy").click();
  await eventually(() => job.copies(second)).toEqual(["disk: deleted", "Hosted storage: present"]);
});

test("undoing a snapshot's delete keeps every copy", async () => {
  const job = await site.job("undone", { undo_hours: 1, replicas: [{ target_id: "hosted" }] });
  const runId = await job.run("only", 2);
  const page = await stage.open(`${job.path}/snapshots`, site.owner);
  await button(page, "Delete").click();
  await button(page.getByRole("dialog"), "Delete 1 snapshot").click();
  await eventually(() => job.copies(runId)).toEqual(["disk: deleting", "Hosted storage: deleting"]);
  await button(page, "Delete log").click();
  await page.getByText("1 other is being deleted too").waitFor();
  await button(page, "Close").click();
  await button(page, "Undo").click();
  await eventually(() => job.copies(runId)).toEqual(["disk: present", "Hosted storage: present"]);
});
