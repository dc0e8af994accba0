import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { table } from "../../agent/terminal/format.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { describeTree } from "../command/testing/tree.ts";
import { seconds } from "./contest.ts";
import { checkRestored, type Settings, startHoldfast } from "./tools.ts";

const SIZES = [100_000, 1_000_000];
const STEPS = ["first backup", "nothing changed", "restore"];
const FILES_PER_FOLDER = 500;

/** The command's time and memory on many small files, a fifth of them in one folder. */
export async function benchManyFiles(settings: Settings): Promise<void> {
  const rows = [];
  for (const count of SIZES) {
    const source = mkdtempSync(join(settings.scratch, "many-"));
    for (let index = 0; index < count; index++) {
      const folder = join(
        source,
        index < count / 5 ? "huge" : `folder-${Math.floor(index / FILES_PER_FOLDER)}`,
      );
      if (index % FILES_PER_FOLDER === 0) mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, `file-${index}.txt`), `This is file ${index}.\n`.repeat(5));
    }
    // Read before the backup, so that both sizes start from the page cache.
    const expected = describeTree(source);
    const holdfast = await startHoldfast(settings);
    try {
      const steps = [await holdfast.backup(source), await holdfast.backup(source), await holdfast.restore()];
      checkRestored(expected, holdfast.target);
      rows.push(
        ...steps.map((step, index) => [
          `${formatCount(count, "file")}, ${STEPS[index]}`,
          ...[step.seconds, step.cpuSeconds].map(seconds),
          ...[step.peakBytes, step.diskReadBytes].map((bytes) => formatBytes(bytes)),
        ]),
      );
    } finally {
      await holdfast.stop();
    }
  }
  console.log("One round. Each restored tree equals its source.");
  console.log(table(["", "Time>", "CPU>", "Peak memory>", "Read from disk>"], rows).join("\n"));
}
