import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededBytes } from "../../core/testing/primitives.ts";
import { formatBytes } from "../../core/units.ts";
import { launchBrowser, openTab } from "../support/browser.ts";
import { startHub } from "../support/hub.ts";
import { median } from "./measure.ts";
import { type Settings, startHoldfast } from "./tools.ts";

const FILES = 10_000;
const PATIENCE_MS = 600_000;

/** A first backup through the console's file input and one by the command, in turn, each to a new hub. */
export async function benchBrowser(settings: Settings): Promise<void> {
  const source = join(settings.scratch, "browser-tree");
  console.log(`${FILES} files, ${formatBytes(writeTree(source))}`);
  const rounds: { command: number; choosing: number; browser: number }[] = [];
  while (rounds.length < settings.rounds) {
    const tool = await startHoldfast(settings);
    const { seconds: command } = await tool.backup(source).finally(() => tool.stop());
    const { choosing, browser } = await timeBrowser(source);
    rounds.push({ command, choosing, browser });
    console.log(
      `command ${command} s; browser ${browser.toFixed(2)} s, after ${choosing.toFixed(2)} s of choosing`,
    );
  }
  const command = median(rounds.map((round) => round.command));
  const line = (name: string, seconds: number[]): void =>
    console.log(`${name}: ${median(seconds).toFixed(2)} s, ratio ${(median(seconds) / command).toFixed(2)}`);
  console.log(`\nMedians of ${rounds.length}. The command: ${command.toFixed(2)} s`);
  line(
    "The browser, from when the page has the folder",
    rounds.map((round) => round.browser),
  );
  line(
    "With Chromium's own listing before that",
    rounds.map((round) => round.choosing + round.browser),
  );
}

async function timeBrowser(source: string): Promise<{ choosing: number; browser: number }> {
  const [hub, chromium] = await Promise.all([startHub(), launchBrowser()]);
  try {
    const { api, cookie } = await hub.signUp();
    const { id: job_id } = await api.createJob({ body: { name: "bench" } });
    const { page, context } = await openTab(chromium, hub.url);
    const [name, value] = cookie.split("=");
    await context.addCookies([{ name, value, url: hub.url }]);
    context.setDefaultTimeout(PATIENCE_MS);
    await page.goto(`/jobs/${job_id}/backup`);
    const input = page.locator("input[webkitdirectory]");
    await input.waitFor();
    await page.evaluate(() =>
      addEventListener("change", () => performance.mark("chosen"), { capture: true }),
    );

    const started = await page.evaluate(() => performance.now());
    await input.setInputFiles(source);
    await page.getByRole("button", { name: "Back up", exact: true }).click();
    await page.waitForFunction(() => document.querySelector(".transfer > [role=status]"));
    const [chosen, ended] = await page.evaluate(() => [
      performance.getEntriesByName("chosen")[0].startTime,
      performance.now(),
    ]);
    const [snapshot] = (await api.listSnapshots({ params: { job_id } })).items;
    if (snapshot?.source_files !== FILES) throw new Error("The browser's backup is incomplete.");
    return { choosing: (chosen - started) / 1000, browser: (ended - chosen) / 1000 };
  } finally {
    await Promise.all([chromium.close(), hub.stop()]);
  }
}

/** Sized like source code, 16 kB on average, and as compressible. Gives the total size. */
function writeTree(root: string): number {
  const words = Buffer.from(seededBytes(12_000)).toString("hex").match(/.{8}/g) ?? [];
  let total = 0;
  for (let index = 0; index < FILES; index++) {
    const folder = join(root, `part-${index % 25}`, `module-${index % 700}`);
    const picks = new Uint16Array(seededBytes(2 * Math.round(20 * 1.065 ** (index % 100)), index + 1).buffer);
    const text = Array.from(picks, (pick) => words[pick % words.length]).join(" ");
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `file-${index}.c`), text);
    total += text.length;
  }
  return total;
}
