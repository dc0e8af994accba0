import { execFile, execFileSync } from "node:child_process";
import { promisify } from "node:util";

export interface Measurement {
  seconds: number;
  /** Of the program alone: the hub's are not counted. */
  cpuSeconds: number;
  peakBytes: number;
  /** What was not in the page cache. */
  diskReadBytes: number;
}

const run = promisify(execFile);

/** Runs a program under GNU time, after the writes of earlier steps have reached the disk. */
export async function measure(
  command: string[],
  { env, cwd }: { env: NodeJS.ProcessEnv; cwd?: string },
): Promise<Measurement> {
  execFileSync("sync");
  const { stderr } = await run("time", ["--format", "%e %U %S %M %I", ...command], {
    env: { ...process.env, ...env },
    cwd,
  });
  const [seconds, user, system, kibibytes, sectors] = (stderr.trim().split("\n").at(-1) ?? "")
    .split(" ")
    .map(Number);
  return { seconds, cpuSeconds: user + system, peakBytes: kibibytes * 1024, diskReadBytes: sectors * 512 };
}

/** The first line that a program prints about its version. */
export function requireProgram(name: string, versionFlag: string, debianName = name): string {
  try {
    return String(execFileSync(name, [versionFlag], { stdio: "pipe" })).split("\n")[0];
  } catch {
    throw new Error(`The benchmark needs ${name}. On Debian: apt-get install ${debianName}`);
  }
}

export function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
