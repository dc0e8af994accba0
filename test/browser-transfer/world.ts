import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser, openTab } from "../support/browser.ts";
import { createCommand } from "../support/command.ts";
import type { TestAccount, TestHub } from "../support/hub.ts";
import { type HubChoice, hubForFile } from "../support/shared-hub.ts";
import { diskTree, PICKER_SCRIPT } from "./folders.ts";
import { startRelay } from "./relay.ts";

/** What Chromium logs of a line that a test has cut. */
const CUT_LINE = /^Failed to load resource: net::ERR_/;

/** A hub and a browser for a file of tests. Gives the function with which a test gets a job and a tab. */
export function startWorld(choice?: HubChoice) {
  let hub: TestHub;
  let browser: Browser;
  let owner: TestAccount;
  let jobs = 0;
  beforeAll(async () => {
    [hub, browser] = await Promise.all([hubForFile(choice), launchBrowser()]);
    owner = await hub.signUp();
  });
  afterAll(() => Promise.all([browser?.close(), hub?.stop()]));

  return async (settings = {}) => {
    const name = `job-${++jobs}`;
    const { api, token } = await owner.token(["manage"]);
    const { id: job_id } = await api.createJob({ body: { name, ...settings } });
    const [work, relay] = await Promise.all([
      mkdtemp(join(tmpdir(), "holdfast-browser-")),
      startRelay(hub.port),
    ]);
    const { page, context, problems } = await openTab(browser, relay.url);
    const [cookie, value] = owner.cookie.split("=");
    await context.addCookies([{ name: cookie, value, url: relay.url }]);
    await context.addInitScript(PICKER_SCRIPT);
    onTestFinished(async () => {
      await context.close();
      relay.stop();
      await rm(work, { recursive: true });
      expect(problems.filter((problem) => !CUT_LINE.test(problem))).toEqual([]);
    });
    const command = createCommand({ url: hub.url, token, stateDir: work });
    const runs = async () => (await api.listRuns({ params: { job_id } })).items;
    return {
      api,
      command,
      hub,
      job_id,
      page,
      context,
      relay,
      work,
      runs,
      backUpByCommand: (folder: string) => command.json(["backup", folder, "--job", name]),
      /** The newest snapshot, as the command restores it. */
      async restoredByCommand() {
        const to = await mkdtemp(join(work, "restored-"));
        await command.json(["restore", "--job", name, "--to", to]);
        return diskTree(to);
      },
      /** Presses the button, waits for the end, and gives the run's summary. */
      async backUp(tab: Page, button = "Back up", verdict = "Backup complete") {
        const earlier = (await runs()).length;
        await press(tab, button);
        await expect.poll(async () => (await runs()).length, { timeout: 30_000 }).toBeGreaterThan(earlier);
        await heading(tab, verdict).waitFor({ timeout: 90_000 });
        return (await runs())[0].summary;
      },
    };
  };
}

export function press(page: Page, name: string) {
  return page.getByRole("button", { name, exact: true }).click();
}

export async function download(page: Page, control: Locator) {
  const [saved] = await Promise.all([page.waitForEvent("download"), control.click()]);
  const buffer = await readFile(await saved.path());
  return { name: saved.suggestedFilename(), mimeType: "application/zip", buffer };
}

export function heading(page: Page, name: string) {
  return page.getByRole("heading", { name, exact: true });
}

/** The headline figures on the page by their labels, once the one named is there. */
export async function figures(page: Page, awaited: string) {
  await page.getByRole("term").filter({ hasText: awaited }).waitFor();
  const [labels, values] = await Promise.all(
    [".stats dt", ".stat-value"].map((part) => page.locator(part).allTextContents()),
  );
  return Object.fromEntries(labels.map((label, index) => [label, values[index]]));
}
