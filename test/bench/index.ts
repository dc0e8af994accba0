// npm run bench -- [PART]... [--tree DIR] [--rounds N] [--gigabytes N] [--old-node PATH]

import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { STOP_SIGNALS } from "../../agent/signals.ts";
import { messageOf } from "../../core/errors.ts";
import { prepare } from "../support/global-setup.ts";
import { benchBrowser } from "./browser.ts";
import { benchContents } from "./contents.ts";
import { benchDeletion } from "./deletion.ts";
import { benchLargeFile } from "./large-file.ts";
import { benchLatency } from "./latency.ts";
import { benchManyFiles } from "./many-files.ts";
import { benchRandom } from "./random.ts";
import { benchRecovery } from "./recovery.ts";
import { benchSnapshots } from "./snapshots.ts";
import { benchStorage } from "./storage.ts";
import { benchTenants } from "./tenants.ts";
import type { Settings } from "./tools.ts";
import { benchTree } from "./tree.ts";
import { benchVolume } from "./volume.ts";

const PARTS: Record<string, (settings: Settings) => Promise<unknown>> = {
  tree: benchTree,
  random: benchRandom,
  latency: benchLatency,
  "many-files": benchManyFiles,
  "large-file": benchLargeFile,
  volume: benchVolume,
  retention: () => import("./retention.ts"),
  browser: benchBrowser,
  patch: () => import("./patch.ts"),
  snapshots: benchSnapshots,
  contents: benchContents,
  storage: benchStorage,
  recovery: benchRecovery,
  deletion: benchDeletion,
  tenants: benchTenants,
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
      "old-node": { type: "string" },
    },
  });
  const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`There is no part "${unknown}". Choose from ${Object.keys(PARTS).join(", ")}.`);
  const settings: Settings = {
    ...values,
    rounds: positive("rounds", values.rounds),
    gigabytes: positive("gigabytes", values.gigabytes),
    oldNode: values["old-node"],
    scratch,
  };

  await prepare();
  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}; Node ${process.version}`);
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
  // A hub that the failed part started would keep this process alive.
  process.exit(1);
});
