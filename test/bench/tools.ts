import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describeTree } from "../command/testing/tree.ts";
import { DIST } from "../support/command.ts";
import { startHub } from "../support/hub.ts";
import { type Measurement, measure, requireProgram } from "./measure.ts";

export interface Settings {
  scratch: string;
  tree?: string;
  rounds: number;
  gigabytes: number;
  /** Runs the command. An older one hands over to the package's, unless HOLDFAST_NODE=host. */
  node: string;
}

/** A backup tool with an empty store and an empty cache. */
export interface Tool {
  backup(source: string): Promise<Measurement>;
  restore(): Promise<Measurement>;
  /** Where `restore` puts the contents. */
  target: string;
  storedBytes(): Promise<number>;
  stop(): Promise<void>;
}

export async function startHoldfast({ scratch, node }: Settings): Promise<Tool> {
  requireProgram("time", "--version");
  const folder = mkdtempSync(join(scratch, "holdfast-"));
  const target = join(folder, "target");
  const hub = await startHub({ dataDir: join(folder, "hub") });
  const { token, api } = await (await hub.signUp()).token(["manage"]);
  const job = await api.createJob({ body: { name: "bench" } });
  const env = { HOLDFAST_URL: hub.url, HOLDFAST_TOKEN: token, HOLDFAST_CACHE_DIR: join(folder, "cache") };
  const run = (...args: string[]) => measure([node, join(DIST, "bin.cjs"), ...args, "--job", job.name], env);
  return {
    target,
    backup: (source) => run("backup", source),
    restore: () => run("restore", "--to", target),
    storedBytes: async () => (await api.getJobUsage({ params: { job_id: job.id } })).stored_bytes,
    stop: () => hub.stop(),
  };
}

/** With its defaults, and a repository on the local disk. */
export async function startRestic({ scratch }: Settings): Promise<Tool> {
  const folder = mkdtempSync(join(scratch, "restic-"));
  const [target, repository] = [join(folder, "target"), join(folder, "repository")];
  const env = {
    RESTIC_REPOSITORY: repository,
    RESTIC_PASSWORD: "bench",
    RESTIC_CACHE_DIR: join(folder, "cache"),
  };
  execFileSync("restic", ["init"], { env: { ...process.env, ...env } });
  return {
    target,
    backup: (source) => measure(["restic", "--quiet", "backup", source], env),
    restore: () => measure(["restic", "--quiet", "restore", "latest", "--target", target], env),
    storedBytes: async () =>
      readdirSync(repository, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .reduce((total, entry) => total + statSync(join(entry.parentPath, entry.name)).size, 0),
    stop: async () => {},
  };
}

export function checkRestored(expected: Record<string, string>, target: string): void {
  const found = describeTree(target);
  const wrong = Object.keys({ ...expected, ...found }).find((path) => expected[path] !== found[path]);
  if (wrong !== undefined)
    throw new Error(`The restore differs at "${wrong}": it has ${found[wrong]}, not ${expected[wrong]}.`);
}
