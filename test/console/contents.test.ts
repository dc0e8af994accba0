import { readFile, writeFile } from "node:fs/promises";
import { unzipSync } from "fflate";
import type { Locator, Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import type { TestAccount } from "../support/hub.ts";
import { button, column, eventually, field, link, row, setUpStage } from "./stage.ts";

const stage = setUpStage();
const MARKUP = "<img src=x onerror=alert(1)>";

let owner: TestAccount;
let path: string;
let runIds: string[];

beforeAll(async () => {
  owner = await stage.hub().signUp();
  const job = await stage.job(owner, "papers");
  path = `/jobs/${job.id}`;
  runIds = [
    await job.backUp(
      { "docs/plan.txt": "one", "docs/old.txt": "old", "1e3/inside.txt": "number" },
      "--name",
      "first",
    ),
    await job.backUp(
      { "docs/plan.txt": "one, two", "docs/old.txt": null, "docs/new.txt": "new" },
      "--name",
      "second",
    ),
    await job.backUp({ "docs/plan.txt": null }, "--name", "third"),
  ];
});

async function download(page: Page, from: Locator) {
  const [file] = await Promise.all([page.waitForEvent("download"), from.click()]);
  return readFile(await file.path());
}

function listed(page: Page) {
  return page.getByRole("table", { name: "Files" }).locator("td:first-child").allTextContents();
}

test("a snapshot's folders open, and its files and folders download", async () => {
  const page = await stage.open(`${path}/snapshots`, owner);
  await row(page, "second").getByRole("link").click();
  await link(page, "docs").click();
  await eventually(() => listed(page)).toEqual(["new.txt", "plan.txt"]);
  expect(String(await download(page, link(page, "Download plan.txt")))).toBe("one, two");
  const zip = unzipSync(await download(page, link(page, "Download as zip")));
  expect(Object.keys(zip).filter((name) => !name.endsWith("/"))).toEqual([
    expect.stringMatching(/new\.txt$/),
    expect.stringMatching(/plan\.txt$/),
  ]);

  await link(page, "All files").click();
  await link(page, "1e3").click();
  await page.waitForURL(/path=1e3$/);
  await page.reload();
  await eventually(() => listed(page)).toEqual(["inside.txt"]);
});

test("a snapshot compares with the one before it, or with any other", async () => {
  const page = await stage.open(`${path}/snapshots/${runIds[1]}`, owner);
  const changes = async () => {
    const kinds = await column(page, "Change");
    return (await column(page, "Path"))
      .map((name, index) => `${kinds[index]} ${name}`)
      .filter((line) => line.endsWith(".txt"));
  };
  await link(page, "Compare").click();
  await eventually(changes).toEqual(["Added docs/new.txt", "Removed docs/old.txt", "Modified docs/plan.txt"]);
  expect(String(await download(page, link(page, "Download old.txt")))).toBe("old");
  await field(page, "Changes from").selectOption(runIds[2] ?? "");
  await eventually(changes).toEqual(["Added docs/plan.txt"]);
});

test("a name is found across snapshots, and leads to the file's history", async () => {
  const page = await stage.open(`${path}/find`, owner);
  await field(page, "Name").fill("(");
  await field(page, "Regular expression").check();
  await button(page, "Find").click();
  await page.getByRole("alert").waitFor();

  await field(page, "Regular expression").uncheck();
  await field(page, "Name").fill("pl*.txt");
  await button(page, "Find").click();
  await page.getByText("2 matches in 2 snapshots").waitFor();
  await link(row(page, "first"), "History of plan.txt").click();
  await page.getByText("2 distinct versions across 3 snapshots").waitFor();
  expect(await column(page, "Version")).toEqual([
    "Absent",
    expect.stringMatching(/^8 B/),
    expect.stringMatching(/^3 B/),
  ]);
  expect(String(await download(page, link(row(page, "first"), "Download plan.txt")))).toBe("one");
});

test("markup in names stays text, and hidden characters show", async () => {
  const job = await stage.job(owner, MARKUP);
  await writeFile(Buffer.concat([Buffer.from(`${job.source}/caf`), Buffer.of(0xe9)]), "not UTF-8");
  await job.backUp({ [`${MARKUP}/a`]: "", "invoice\u202efdp.exe": "", "two\nlines": "" }, "--name", MARKUP);
  const page = await stage.open("/jobs", owner);
  await link(page, MARKUP).click();
  await eventually(() => column(page, "Name")).toEqual([MARKUP]);
  await row(page, MARKUP).getByRole("link").click();
  await eventually(() => listed(page)).toEqual([
    MARKUP,
    "caf\ufffd",
    "invoiceU+202Efdp.exe",
    "twoU+000Alines",
  ]);
  expect(String(await download(page, link(page, "Download caf\ufffd")))).toBe("not UTF-8");
  await link(page, MARKUP).click();
  await eventually(() => listed(page)).toEqual(["a"]);
  expect(await page.locator("img").count()).toBe(0);
});

test("a long folder loads as it is scrolled, and only the rows in view exist", async () => {
  const job = await stage.job(owner, "long");
  const names = Array.from({ length: 2100 }, (_, index) => `file-${String(index).padStart(4, "0")}`);
  const runId = await job.backUp(Object.fromEntries(names.map((name) => [name, ""])));
  const page = await stage.open(`/jobs/${job.id}/snapshots/${runId}`, owner);
  await page.getByText("1,000 entries so far").waitFor();
  await eventually(async () => {
    await page.locator(".listing").evaluate((listing) => listing.scrollTo(0, listing.scrollHeight));
    return (await listed(page)).at(-1);
  }).toBe("file-2099");
  const inView = await listed(page);
  expect(inView.length).toBeLessThan(50);
  expect(inView).toEqual(names.slice(-inView.length));

  await page.goto(`/jobs/${job.id}/find?pattern=file-02`);
  await page.getByText("100 matches in 1 snapshot").waitFor();
  await page.goto(`/jobs/${job.id}/find?pattern=file`);
  for (const number of [2, 3]) {
    await button(page, "Next").click();
    await page.getByText(`Page ${number}`).waitFor();
  }
  await eventually(() => column(page, "Path")).toEqual(names.slice(200, 300));
});
