import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { launchBrowser, openTab, type Tab } from "../support/browser.ts";
import { createCommand } from "../support/command.ts";
import type { TestAccount, TestHub } from "../support/hub.ts";
import { type HubChoice, hubForFile } from "../support/shared-hub.ts";

export type Stage = ReturnType<typeof setUpStage>;

/** One hub and one browser for a file's tests. A test fails if any of its pages reported a problem. */
export function setUpStage(choice?: HubChoice) {
  let hub: TestHub;
  let browser: Browser;
  let scratch: string;
  let tabs: Tab[] = [];

  beforeAll(async () => {
    scratch = await mkdtemp(join(tmpdir(), "holdfast-console-"));
    browser = await launchBrowser();
    hub = await hubForFile(choice);
  });
  afterEach(async () => {
    const problems = tabs.flatMap((tab) => tab.problems);
    await Promise.all(tabs.map(({ context }) => context.close()));
    tabs = [];
    expect(problems).toEqual([]);
  });
  afterAll(async () => {
    await Promise.all([browser?.close(), hub?.stop()]);
    await rm(scratch, { recursive: true, force: true });
  });

  const folder = () => mkdtemp(join(scratch, "folder-"));

  return {
    hub: () => hub,
    folder,
    /** As a stranger, unless an account is given. */
    async open(path: string, account?: TestAccount): Promise<Page> {
      const tab = await openTab(browser, hub.url);
      tabs.push(tab);
      const [name, value] = account?.cookie.split("=") ?? [];
      if (name && value) await tab.context.addCookies([{ name, value, url: hub.url }]);
      await tab.page.goto(path);
      return tab.page;
    },
    /** A job with a folder that the built command backs up. */
    async job(account: TestAccount, name: string, settings: object = {}) {
      const { id } = await account.api.createJob({ body: { name, ...settings } });
      const { token } = await account.token(["manage"]);
      const source = await folder();
      const command = createCommand({ url: hub.url, token, stateDir: await folder() });
      return {
        id,
        source,
        /** Writes `files` first, removing those that are null. Gives the snapshot's id. */
        async backUp(files: Record<string, string | null>, ...flags: string[]): Promise<string> {
          for (const [path, content] of Object.entries(files)) {
            await mkdir(dirname(join(source, path)), { recursive: true });
            await (content === null
              ? rm(join(source, path), { recursive: true })
              : writeFile(join(source, path), content));
          }
          return (await command.json(["backup", source, "--job", name, ...flags])).run_id;
        },
        /** What the hub holds, newest first, as `name: status`. */
        async held() {
          const { items } = await account.api.listSnapshots({ params: { job_id: id } });
          return items.map((snapshot) => `${snapshot.name}: ${snapshot.status}`);
        },
      };
    },
  };
}

export function eventually<Value>(read: () => Promise<Value> | Value) {
  return expect.poll(read, { timeout: 30_000, interval: 100 });
}

export function button(within: Page | Locator, name: string) {
  return within.getByRole("button", { name, exact: true });
}

export function link(within: Page | Locator, name: string) {
  return within.getByRole("link", { name, exact: true });
}

export function field(within: Page | Locator, label: string) {
  return within.getByLabel(label, { exact: true });
}

export function row(page: Page, text: string) {
  return page.getByRole("row").filter({ hasText: text });
}

/** The text of a table's column, from top to bottom. */
export function column(page: Page, title: string) {
  return page.locator(`td[data-title="${title}"]`).allTextContents();
}
