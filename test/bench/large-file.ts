import { appendFileSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { table } from "../../agent/terminal/format.ts";
import { formatBytes } from "../../core/units.ts";
import { describeTree, noise } from "../command/testing/tree.ts";
import { checkRestored, type Settings, startHoldfast } from "./tools.ts";

const PART_BYTES = 50_000_000;

/** The command's memory on one file that neither compresses nor repeats. It needs three times that on disk. */
export async function benchLargeFile(settings: Settings): Promise<void> {
  const source = mkdtempSync(join(settings.scratch, "large-"));
  const size = Math.round(settings.gigabytes * 1e9);
  for (let offset = 0; offset < size; offset += PART_BYTES)
    appendFileSync(join(source, "file"), noise(Math.min(PART_BYTES, size - offset), String(offset)));

  const holdfast = await startHoldfast(settings);
  try {
    const steps = { Backup: await holdfast.backup(source), Restore: await holdfast.restore() };
    checkRestored(describeTree(source), holdfast.target);
    const rows = Object.entries(steps).map(([name, { seconds, peakBytes }]) => [
      name,
      formatBytes(peakBytes),
      `${seconds} s`,
    ]);
    console.log(`One file of ${formatBytes(size)}, one round. The restored file equals it.`);
    console.log(table(["", "Peak memory>", "Time>"], rows).join("\n"));
  } finally {
    await holdfast.stop();
  }
}
