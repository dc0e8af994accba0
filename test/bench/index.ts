// npm run bench -- [PART]... [--tree DIR] [--rounds N] [--gigabytes N] [--node PATH]
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { STOP_SIGNALS } from "../../agent/signals.ts";
import { messageOf } from "../../core/errors.ts";
import build from "../support/global-setup.ts";
import { benchBrowser } from "./browser.ts";
import { benchLargeFile } from "./large-file.ts";
import type { Settings } from "./tools.ts";
import { benchTree } from "./tree.ts";
import { benchVolume } from "./volume.ts";

const PARTS: Record<string, (settings: Settings) => Promise<unknown>> = {
  tree: benchTree,
  "large-file": benchLargeFile,
  volume: benchVolume,
  retention: () => import("./retention.ts"),
  browser: benchBrowser,
  patch: () => import("./patch.ts"),
};

function positive(name: string, text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new Error(`--${name} takes a positive number.`);
}

async function main(scratch: string): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      tree: { type: "string" },
      rounds: { type: "string", default: "3" },
      gigabytes: { type: "string", default: "10" },
      node: { type: "string", default: process.execPath },
    },
  });
  const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`There is no part "${unknown}". Choose from ${Object.keys(PARTS).join(", ")}.`);
  const settings: Settings = {
    ...values,
    rounds: positive("rounds", values.rounds),
    gigabytes: positive("gigabytes", values.gigabytes),
    scratch,
  };

  build();
  const node = String(execFileSync(settings.node, ["--version"])).trim();
  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}; the command on Node ${node}`);
  for (const [name, run] of Object.entries(PARTS)) {
    if (positionals.length > 0 && !positionals.includes(name)) continue;
    console.log(`\n== ${name}`);
    await run(settings);
  }
}

const scratch = mkdtempSync(join(tmpdir(), "holdfast-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of STOP_SIGNALS) process.on(signal, () => process.exit(1));
await main(scratch).catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
