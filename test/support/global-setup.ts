import { execFileSync } from "node:child_process";
import { join } from "node:path";

export default function setup() {
  if (process.env.HOLDFAST_SKIP_BUILD === "1") return;
  const script = join(import.meta.dirname, "../../scripts/build.ts");
  execFileSync(process.execPath, [script, "--if-stale"], { stdio: "inherit" });
}
