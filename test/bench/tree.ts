import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";
import { formatBytes, formatCount } from "../../core/units.ts";
import { describeTree } from "../command/testing/tree.ts";
import { holdContest, type Row, seconds } from "./contest.ts";
import type { Measurement } from "./measure.ts";
import { checkRestored, type Settings, startHoldfast } from "./tools.ts";

const TARBALL = "/usr/src/linux-source-6.1.tar.xz";
const STEPS = {
  first: "First backup",
  unchanged: "Nothing changed",
  appended: "Lines appended",
  restore: "Full restore",
};

type Round = Record<keyof typeof STEPS, Measurement> & { storedBytes: number; addedBytes: number };

export async function benchTree(settings: Settings): Promise<void> {
  const source = ownTree(settings);
  const files = filesIn(source);
  const edited = files.filter((_, index) => index % 100 === 0);
  // Once beforehand, since undoing it rounds the files' times.
  appendLines(edited)();
  const expected = describeTree(source);
  console.log(
    `${formatCount(Object.keys(expected).length, "entry", "entries")}; ${edited.length} get a line.`,
  );

  const steps = (suffix: string, field: keyof Measurement, format: Row<Round>[2]): Row<Round>[] =>
    Object.entries(STEPS).map(([step, name]) => [name + suffix, (round) => round[step][field], format]);
  // Restored trees stay until the end: ext4 is slow to create files just after many were deleted.
  await holdContest<Round>(settings, {
    startOurs: (variant) => startHoldfast(settings, variant),
    async play(tool, isOurs) {
      // Borg drops what it has read from the page cache, which would slow whoever comes next.
      for (const path of files) readFileSync(path);
      const first = await tool.backup(source);
      const storedBytes = await tool.storedBytes();
      const unchanged = await tool.backup(source);
      const restore = await tool.restore();
      if (isOurs) checkRestored(expected, tool.target);
      const before = await tool.storedBytes();
      const undo = appendLines(edited);
      const appended = await tool.backup(source).finally(undo);
      return {
        first,
        unchanged,
        restore,
        appended,
        storedBytes,
        addedBytes: (await tool.storedBytes()) - before,
      };
    },
    rows: [
      ...steps("", "seconds", seconds),
      ["Stored bytes", (round) => round.storedBytes, formatBytes],
      ["Bytes added by the lines", (round) => round.addedBytes, formatBytes],
      ...steps(", peak memory", "peakBytes", formatBytes),
      ...steps(", CPU without the hub", "cpuSeconds", seconds),
    ],
  });
}

/** A copy that may be edited. */
export function ownTree({ tree, scratch }: Settings): string {
  const folder = mkdtempSync(join(scratch, "tree-"));
  if (tree === undefined) return unpackLinux(folder);
  execFileSync("cp", ["-a", `${tree}/.`, folder]);
  return folder;
}

export function unpackLinux(scratch: string): string {
  if (!existsSync(TARBALL))
    throw new Error(`${TARBALL} is missing. Install Debian's linux-source-6.1, or give --tree DIR.`);
  execFileSync("tar", ["-xf", TARBALL, "-C", scratch]);
  return join(scratch, "linux-source-6.1");
}

export function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(path) : entry.isFile() ? [path] : [];
    })
    .sort();
}

/** Gives what undoes it. */
function appendLines(paths: string[]): () => void {
  const before = paths.map((path) => ({ path, stats: statSync(path) }));
  for (const path of paths) appendFileSync(path, "/* One more line. */\n");
  return () => {
    for (const { path, stats } of before) {
      truncateSync(path, stats.size);
      utimesSync(path, stats.atime, Math.floor(stats.mtimeMs / 1000));
    }
  };
}
