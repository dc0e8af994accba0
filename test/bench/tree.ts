import { execFileSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { table } from "../../agent/terminal/format.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { describeTree } from "../command/testing/tree.ts";
import { type Measurement, median, requireProgram } from "./measure.ts";
import { checkRestored, type Settings, startHoldfast, startRestic, type Tool } from "./tools.ts";

const TARBALL = "/usr/src/linux-source-6.1.tar.xz";
const STEPS = { first: "First backup", unchanged: "Nothing changed", restore: "Full restore" };

type Round = Record<keyof typeof STEPS, Measurement> & { storedBytes: number };

/** Holdfast and restic in turn on one tree. */
export async function benchTree(settings: Settings): Promise<void> {
  const restic = requireProgram("restic", "version");
  const source = realpathSync(settings.tree ?? unpackLinux(settings.scratch));
  // This also brings the tree into the page cache, for both alike.
  const expected = describeTree(source);
  console.log(`${formatCount(Object.keys(expected).length, "entry", "entries")} in ${source}; ${restic}`);

  const ours: Round[] = [];
  const theirs: Round[] = [];
  // Restored trees stay until the end: ext4 is slow to create files just after many were deleted.
  while (ours.length < settings.rounds) {
    const holdfast = await startHoldfast(settings);
    ours.push(await runRound("Holdfast", holdfast, source));
    checkRestored(expected, holdfast.target);
    theirs.push(await runRound("restic", await startRestic(settings), source));
  }
  console.log(`\nMedians of ${ours.length}. Each tree that Holdfast restored equals the source.`);
  console.log(compare(ours, theirs).join("\n"));
}

export function unpackLinux(scratch: string): string {
  if (!existsSync(TARBALL))
    throw new Error(`${TARBALL} is missing. Install Debian's linux-source-6.1, or give --tree DIR.`);
  execFileSync("tar", ["-xf", TARBALL, "-C", scratch]);
  return join(scratch, "linux-source-6.1");
}

async function runRound(name: string, tool: Tool, source: string): Promise<Round> {
  try {
    const first = await tool.backup(source);
    const storedBytes = await tool.storedBytes();
    const unchanged = await tool.backup(source);
    const restore = await tool.restore();
    console.log(`${name}: ${[first, unchanged, restore].map(({ seconds }) => `${seconds} s`).join(", ")}`);
    return { first, unchanged, restore, storedBytes };
  } finally {
    await tool.stop();
  }
}

function compare(ours: Round[], theirs: Round[]): string[] {
  const row = (name: string, pick: (round: Round) => number, format: (value: number) => string): string[] => {
    const [holdfast, restic] = [ours, theirs].map((rounds) => median(rounds.map(pick)));
    return [name, format(holdfast), format(restic), (holdfast / restic).toFixed(2)];
  };
  const seconds = (value: number): string => `${value.toFixed(2)} s`;
  const steps = (suffix: string, field: keyof Measurement, format: (value: number) => string): string[][] =>
    Object.entries(STEPS).map(([step, name]) =>
      row(name + suffix, (round) => round[step as keyof typeof STEPS][field], format),
    );
  return table(
    ["", "Holdfast>", "restic>", "Ratio>"],
    [
      ...steps("", "seconds", seconds),
      row("Stored bytes", (round) => round.storedBytes, formatBytes),
      ...steps(", peak memory", "peakBytes", formatBytes),
      ...steps(", CPU without the hub", "cpuSeconds", seconds),
    ],
  );
}
