import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { seriousFindings } from "../support/browser.ts";
import type { TestAccount } from "../support/hub.ts";
import { type Site, startSite } from "./site.ts";
import { button, field, row, setUpStage } from "./stage.ts";

const stage = setUpStage();

let site: Site;
let owner: TestAccount;
/** The pages that every member can open, each with a text that shows once it has loaded. */
let pages: Record<string, string>;
let jobPath: string;
let tieredPath: string;
let replicatedPath: string;

beforeAll(async () => {
  site = await startSite(stage);
  owner = site.owner;
  const tiered = await site.job("tiered", {
    snapmgmt: {
      type: "tiered",
      tiers: [{ name: "yearly", cron: "0 3 1 1 *", keep: { local: 2, remote: 5 } }],
    },
    replicas: [{ target_id: "hosted", snap_filters: [{ type: "all" }], hard_expiry_months: 6 }],
    filesystems: { "<": true, tmp: false },
  });
  tieredPath = tiered.path;
  replicatedPath = `${tieredPath}/snapshots/${await tiered.run("replicated", 2)}/details`;
  const job = await stage.job(owner, "a job with a rather long name, to try the narrow layout", {
    undo_hours: 24,
  });
  const doomed = await job.backUp({ "docs/plan.txt": "one" }, "--name", "doomed");
  const pinned = await job.backUp({}, "--name", "pinned");
  const newest = await job.backUp(
    { "docs/plan.txt": "two", [`docs/${"long".repeat(40)}`]: "" },
    "--name",
    "newest",
  );
  await owner.api.deleteSnapshot({ params: { job_id: job.id, run_id: doomed }, body: {} });
  await owner.api.pinSnapshot({ params: { job_id: job.id, run_id: pinned } });
  await owner.api.setRetention({
    params: { job_id: job.id },
    body: { keep_daily: 7, rules: [{ type: "grid", grid: "24x1h" }] },
  });
  await owner.api.createInvitation({ body: { role: "viewer" } });
  await owner.api.setQuota({ body: { quota_bytes: 1e9 } });
  // The hub's own health route refuses a POST, which gives a failed delivery to show.
  const webhook = await owner.api.createWebhook({
    body: { name: "ops", url: `${stage.hub().url}/api/health` },
  });
  await owner.api.testWebhook({ params: { webhook_id: webhook.id } });
  jobPath = `/jobs/${job.id}`;
  pages = {
    "/": "Storage over time",
    "/jobs": "Healthy",
    "/maintenance": "Show log",
    "/members": "Joined",
    "/organization": "more backups",
    "/reference": "Check that the hub is up",
    "/account": "Current password",
    [`${jobPath}/snapshots`]: "doomed",
    [`${jobPath}/snapshots/${newest}?path=docs`]: "plan.txt",
    [`${jobPath}/snapshots/${newest}/compare`]: "plan.txt",
    [`${jobPath}/snapshots/${newest}/details`]: "Restore with the command",
    [`${jobPath}/runs?run=${newest}`]: "Open snapshot",
    [`${jobPath}/find?pattern=plan`]: "plan.txt",
    [`${jobPath}/history?path=docs/plan.txt`]: "distinct versions",
    [`${jobPath}/packages`]: "Download package",
    [`${jobPath}/retention`]: "more backups",
    [`${jobPath}/settings`]: "Job id",
    "/nodes": "Online",
    "/targets": "nas",
    [`${tieredPath}/snapshots`]: "replica",
    [replicatedPath]: "Primary copy",
    [`${tieredPath}/runs`]: "to Hosted storage",
    [`${tieredPath}/schedule`]: "After 6 months",
    [`${tieredPath}/retention`]: "snapshot stays",
    [`${tieredPath}/settings`]: "Job id",
  };
});
afterAll(() => site?.agent.stop());

async function settle(page: Page, text: string) {
  await page.getByText(text).filter({ visible: true }).first().waitFor();
  await page.getByRole("status", { name: "Loading" }).first().waitFor({ state: "detached" });
}

/** Moves as the back button does, which is quicker than loading the console again. */
async function visit(page: Page, path: string, text: string) {
  const move = (to: string) => page.evaluate(`history.pushState(null, "", ${JSON.stringify(to)})`);
  // By way of an empty page, so that the text cannot be one from the page before.
  await move("/nowhere");
  await settle(page, "Page not found");
  await move(path);
  await settle(page, text);
}

async function flawsOf(page: Page) {
  const flaws = await seriousFindings(page);
  await page.setViewportSize({ width: 360, height: 740 });
  const width = await page.evaluate("document.documentElement.scrollWidth");
  if (width !== 360) flaws.push(`${width} pixels wide on a phone`);
  await page.setViewportSize({ width: 1360, height: 900 });
  return flaws.map((flaw) => `${page.url()}: ${flaw}`);
}

test("no page has a serious axe finding in light or dark, or overflows a phone", async () => {
  const { secret } = await owner.api.createInvitation({ body: { role: "viewer" } });
  const others = {
    [`${jobPath}/packages?view=import`]: "Drop packages here",
    [`${jobPath}/packages?view=sync`]: "Sync with another hub",
    "/start": "Get it back",
    "/tokens": "Revoke",
    "/alerts": "Send a test",
    "/audit": "job.create",
    "/signin": "New here?",
    "/signup": "Organization",
    [`/invite#${secret}`]: "Accept invitation",
    "/reset#secret": "Set password",
    "/nowhere": "Page not found",
  };
  const page = await stage.open("/nowhere", owner);
  await settle(page, "Page not found");
  const flaws: string[] = [];
  for (const [path, text] of Object.entries({ ...pages, ...others })) {
    await visit(page, path, text);
    flaws.push(...(await flawsOf(page)));
  }
  expect(flaws).toEqual([]);
}, 600_000);

test("a flaw is found, also by an axe that has run on the page before", async () => {
  const page = await stage.open("/nowhere", owner);
  await settle(page, "Page not found");
  expect(await flawsOf(page)).toEqual([]);
  await page.getByText("Page not found").evaluate((text) => {
    text.style.color = "light-dark(black, black)";
    text.after(document.createElement("button"));
  });
  expect(await seriousFindings(page)).toEqual([
    expect.stringMatching(/^dark color-contrast/),
    expect.stringMatching(/^light button-name/),
  ]);
});

test("dialogs are accessible, and give the focus back", async () => {
  const page = await stage.open(`${jobPath}/snapshots`, owner);
  await field(page, "Select all on this page").check();
  for (const opener of [button(page, "Delete selected"), button(row(page, "doomed"), "Delete log")]) {
    await opener.press("Enter");
    await page.getByRole("dialog").getByRole("listitem").first().waitFor();
    expect(await flawsOf(page)).toEqual([]);
    await page.keyboard.press("Escape");
    await opener.and(page.locator(":focus")).waitFor();
  }
});

test("the dialogs for nodes, targets, replicas, webhooks and the organization are accessible", async () => {
  const page = await stage.open("/nowhere", owner);
  await settle(page, "Page not found");
  const openers = {
    "/nodes": ["Settings", "Revoke"],
    "/targets": ["Add target"],
    "/alerts": ["Edit", "Deliveries"],
    "/organization": ["Set quota", "Delete organization"],
    [`${tieredPath}/schedule`]: ["Edit replica", "Run now"],
    [replicatedPath]: ["Restore on a node", "Verify now"],
  };
  const flaws: string[] = [];
  for (const [path, names] of Object.entries(openers)) {
    await visit(page, path, pages[path] ?? "Send a test");
    for (const name of names) {
      await button(page, name).first().click();
      await page.getByRole("dialog").waitFor();
      flaws.push(...(await flawsOf(page)));
      await page.keyboard.press("Escape");
    }
  }
  expect(flaws).toEqual([]);
}, 600_000);

test("a viewer sees no control that it cannot use", async () => {
  const page = await stage.open("/nowhere", await owner.invite("viewer"));
  await settle(page, "Page not found");
  const controls = new Set<string>();
  const targets = new Set<string>();
  const note = async () => {
    for (const control of await page.locator("button:visible").all()) {
      controls.add((await control.getAttribute("aria-label")) ?? (await control.innerText()));
    }
    for (const target of await page.locator("a").evaluateAll((links) => links.map((each) => each.pathname)))
      targets.add(target);
  };
  for (const [path, text] of Object.entries(pages)) {
    await visit(page, path, text);
    await note();
  }
  await visit(page, `${jobPath}/snapshots`, "doomed");
  expect(await page.getByRole("checkbox").count()).toBe(0);
  await button(page, "Delete log").click();
  await settle(page, "Waiting until");
  await note();

  expect([...controls].sort()).toEqual([
    "1 year",
    "30 days",
    "90 days",
    "Change password",
    "Close",
    "Copy the restore command",
    "Delete log",
    "Find",
    "New organization",
    "Preview",
    "Show as YAML",
    "Show log",
    "Sign out",
    "Stored only",
    "With savings",
  ]);
  expect([...targets].filter((target) => /\/(tokens|alerts|audit|start|backup)$/.test(target))).toEqual([]);
  await visit(page, "/tokens", "Only for operators and owners");
});
