import { execFileSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { findChromium } from "./browser.ts";
import { makeQuickBuild } from "./quick-build.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** Removed when the last test has ended. */
    runFolder: string;
  }
}

export async function prepare() {
  if (process.env.HOLDFAST_SKIP_BUILD !== "1") {
    const script = join(import.meta.dirname, "../../scripts/build.ts");
    execFileSync(process.execPath, [script, "--if-stale"], { stdio: "inherit" });
  }
  // Unpacks it once, before test files race to. If there is none, the tests that need it say so.
  await findChromium().catch(() => {});
}

export default async function setup(project: TestProject) {
  await prepare();
  const runFolder = await mkdtemp(join(tmpdir(), "holdfast-tests-"));
  project.provide("runFolder", runFolder);
  // The tests start the command and the hub hundreds of times.
  process.env.NODE_COMPILE_CACHE = join(runFolder, "compiled");
  const quickBuild = makeQuickBuild();
  process.env.HOLDFAST_QUICK_BUILD = quickBuild;
  return async () => {
    for (const folder of [runFolder, quickBuild])
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  };
}
