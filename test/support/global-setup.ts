import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { findChromium } from "./browser.ts";

export default async function setup() {
  if (process.env.HOLDFAST_SKIP_BUILD !== "1") {
    const script = join(import.meta.dirname, "../../scripts/build.ts");
    execFileSync(process.execPath, [script, "--if-stale"], { stdio: "inherit" });
  }
  // Unpacks it once, before test files race to. If there is none, the tests that need it say so.
  await findChromium().catch(() => {});
}
