import { fork } from "node:child_process";
import { on } from "node:events";
import { globSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readMigration } from "../../scripts/build/hub.ts";
import { ROOT } from "../../scripts/project.ts";
import { buildSimulator, type Edit } from "./build.ts";
import type { Report } from "./simulator.ts";

export interface Options {
  first: number;
  histories: number;
  edits?: Edit[];
  withTrace?: boolean;
  withShortcuts?: boolean;
}

/** Bundles the product as it is now, and runs a history for each seed in a process of its own. */
export async function* simulate({
  edits = [],
  withTrace = false,
  withShortcuts = true,
  ...batch
}: Options): AsyncGenerator<Report> {
  const folder = mkdtempSync(join(tmpdir(), "holdfast-simulation-"));
  try {
    const bundle = join(folder, "simulator.mjs");
    await buildSimulator(bundle, edits, withShortcuts);
    const files = globSync("catalog/*.sql", { cwd: join(ROOT, "migrations") }).sort();
    const migrations = await Promise.all(files.map(readMigration));
    const child = fork(bundle, {
      execArgv: ["--no-warnings", "--max-semi-space-size=32", "--single-threaded-gc"],
    });
    try {
      child.send({
        ...batch,
        withTrace,
        catalogMigrations: migrations.flatMap(({ statements }) => statements),
      });
      let reports = 0;
      for await (const [report] of on(child, "message", { close: ["disconnect"] })) {
        reports++;
        yield report;
      }
      if (reports < batch.histories) throw new Error(`The simulator died at seed ${batch.first + reports}.`);
    } finally {
      child.kill();
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function addCounts(totals: Record<string, number>, { counts }: Report): void {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
}
