// Runs `holdfast serve` on ./.holdfast, with any further arguments.
import { createRequire } from "node:module";
import { join } from "node:path";
import { DIST, ROOT } from "./project.ts";

const PARENT_CHECK_MILLISECONDS = 200;

// npm passes a signal only to the shell in between, which ends and would leave the hub running.
const parent = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === parent) return;
  clearInterval(watch);
  process.kill(process.pid, "SIGTERM");
}, PARENT_CHECK_MILLISECONDS).unref();

process.argv.splice(2, 0, "serve", "--data-dir", join(ROOT, ".holdfast"));
createRequire(import.meta.url)(join(DIST, "bin.cjs"));
