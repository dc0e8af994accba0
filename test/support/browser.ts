import { accessSync, constants, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import type { Result } from "axe-core";
import { type Browser, type BrowserContext, chromium, type Page } from "playwright-core";

const NAMES = [
  "chromium-headless-shell",
  "chromium",
  "chromium-browser",
  "google-chrome",
  "google-chrome-stable",
];
const FLAGS = [
  "--disable-gpu",
  "--disable-software-rasterizer",
  // Fewer processes to start.
  "--in-process-gpu",
  "--enable-features=NetworkServiceInProcess2",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
];

function isExecutable(path: string) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** HOLDFAST_CHROMIUM, else one on PATH, else the one inside @sparticuz/chromium (Linux x64 only). */
export async function findChromium() {
  if (process.env.HOLDFAST_CHROMIUM) return process.env.HOLDFAST_CHROMIUM;
  const folders = (process.env.PATH ?? "").split(delimiter);
  const installed = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
  if (installed) return installed;
  if (process.platform !== "linux" || process.arch !== "x64") {
    throw new Error("No Chromium is on PATH. Set HOLDFAST_CHROMIUM to the path of Chromium or Chrome.");
  }
  const { default: packaged, inflate, setupLambdaEnvironment } = await import("@sparticuz/chromium");
  // The package carries the libraries that a bare machine lacks, but unpacks them only on AWS Lambda.
  const libraries = join(import.meta.dirname, "../../node_modules/@sparticuz/chromium/bin/al2023.tar.br");
  setupLambdaEnvironment(join(await inflate(libraries), "lib"));
  return packaged.executablePath();
}

export async function launchBrowser(): Promise<Browser> {
  return chromium.launch({ executablePath: await findChromium(), args: FLAGS });
}

export interface Tab {
  page: Page;
  context: BrowserContext;
  /** Console errors, uncaught exceptions, policy violations and requests to other hosts. Expect none. */
  problems: string[];
}

/** Chromium logs every refusal, but those of the API are answers that the console shows. */
const API_REFUSAL = /^Failed to load resource: the server responded with a status of 4\d\d/;

/** A page with cookies of its own. Relative URLs go to the hub at `url`. */
export async function openTab(browser: Browser, url: string): Promise<Tab> {
  const context = await browser.newContext({
    baseURL: url,
    viewport: { width: 1360, height: 900 },
    locale: "en-US",
    timezoneId: "UTC",
    reducedMotion: "reduce",
  });
  context.setDefaultTimeout(30_000);
  const problems: string[] = [];
  context.on("console", (message) => {
    const refused = API_REFUSAL.test(message.text()) && message.location().url.startsWith(`${url}/api/`);
    if (message.type() === "error" && !refused)
      problems.push(`${message.text()} (${message.location().url})`);
  });
  context.on("weberror", (failure) => problems.push(String(failure.error().stack)));
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== url) problems.push(`Requested ${request.url()}`);
  });
  // A violation that a script catches, such as a probe for eval, is otherwise silent.
  await context.addInitScript(
    `addEventListener("securitypolicyviolation", (event) =>
      console.error("Policy violation:", event.violatedDirective, event.blockedURI, event.sourceFile))`,
  );
  return { page: await context.newPage(), context, problems };
}

const AXE_FILE = createRequire(import.meta.url).resolve("axe-core/axe.min.js");
const AXE_OPTIONS = {
  dark: { resultTypes: ["violations"], runOnly: ["color-contrast", "link-in-text-block"] },
  light: { resultTypes: ["violations"] },
};

/** What axe finds serious or critical on the page as it is now, in light and in dark. */
export async function seriousFindings(page: Page): Promise<string[]> {
  // Loading axe takes longer than running it, so a document gets it once.
  if (!(await page.evaluate(`"axe" in window`))) await page.evaluate(`${readFileSync(AXE_FILE, "utf8")};0`);
  const findings: string[] = [];
  for (const colorScheme of ["dark", "light"] as const) {
    await page.emulateMedia({ colorScheme });
    const violations = await page.evaluate<Result[]>(
      `axe.run(${JSON.stringify(AXE_OPTIONS[colorScheme])}).then((results) => results.violations)`,
    );
    for (const { id, impact, nodes } of violations) {
      if (impact !== "serious" && impact !== "critical") continue;
      findings.push(...nodes.map((node) => `${colorScheme} ${id}: ${node.html} ${node.failureSummary}`));
    }
  }
  return findings;
}
