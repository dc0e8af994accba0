import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, statSync } from "node:fs";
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
  /** An older Node, on which the command is measured too. */
  oldNode?: string;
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

export interface Variant {
  encrypts?: boolean;
  /** One without zstd hands over to the package's, unless `staysOnNode`. */
  node?: string;
  staysOnNode?: boolean;
}

export const PASSPHRASE = "a passphrase for the benchmark";

export function variantsOf({ oldNode: node }: Settings): Record<string, Variant> {
  const version = node && `Node ${Number.parseInt(requireProgram(node, "--version").slice(1), 10)}`;
  return {
    Holdfast: {},
    encrypted: { encrypts: true },
    ...(version && { [version]: { node }, [`${version} alone`]: { node, staysOnNode: true } }),
  };
}

/** With an embedded hub of its own. `route` gives the URL by which the command reaches that. */
export async function startHoldfast(
  { scratch }: Settings,
  { encrypts, node = process.execPath, staysOnNode }: Variant = {},
  route = async (hubUrl: string) => hubUrl,
) {
  requireProgram("time", "--version");
  const folder = mkdtempSync(join(scratch, "holdfast-"));
  const target = join(folder, "target");
  const hub = await startHub({ dataDir: join(folder, "hub") });
  const { token, api } = await (await hub.signUp()).token(["manage"]);
  const env = {
    HOLDFAST_URL: await route(hub.url),
    HOLDFAST_TOKEN: token,
    HOLDFAST_PASSPHRASE: PASSPHRASE,
    HOLDFAST_CACHE_DIR: join(folder, "cache"),
    HOLDFAST_CONFIG_DIR: join(folder, "config"),
    ...(staysOnNode && { HOLDFAST_NODE: "host" }),
  };
  const program = [node, join(DIST, "bin.cjs")];
  const run = (...args: string[]) => measure([...program, ...args, "--job", "bench"], { env });
  await run("jobs", "create", ...(encrypts ? ["--encrypt"] : []));
  const params = { job_id: (await api.listJobs()).items[0].id };
  return {
    ...{ target, folder, hub, api, params, program, env },
    backup: (source: string) => run("backup", source),
    restore: () => run("restore", "--to", target),
    storedBytes: async () => (await api.getJobUsage({ params })).stored_bytes,
    stop: () => hub.stop(),
  };
}

/** With its defaults, and a repository on the local disk. */
export async function startRestic({ scratch }: Settings): Promise<Tool> {
  const folder = mkdtempSync(join(scratch, "restic-"));
  const [target, repository] = [join(folder, "target"), join(folder, "repository")];
  const env = {
    RESTIC_REPOSITORY: repository,
    RESTIC_PASSWORD: PASSPHRASE,
    RESTIC_CACHE_DIR: join(folder, "cache"),
  };
  execFileSync("restic", ["init"], { env: { ...process.env, ...env } });
  return {
    target,
    backup: (source) => measure(["restic", "--quiet", "backup", source], { env }),
    restore: () => measure(["restic", "--quiet", "restore", "latest", "--target", target], { env }),
    storedBytes: async () => sizeOf(repository),
    stop: async () => {},
  };
}

/** Encrypted as restic is, with zstd 3 as Holdfast has, and a repository on the local disk. */
export async function startBorg({ scratch }: Settings): Promise<Tool> {
  const folder = mkdtempSync(join(scratch, "borg-"));
  const [target, repository] = [join(folder, "target"), join(folder, "repository")];
  const env = { BORG_REPO: repository, BORG_PASSPHRASE: PASSPHRASE, BORG_BASE_DIR: folder };
  execFileSync("borg", ["init", "--encryption", "repokey"], {
    env: { ...process.env, ...env },
    stdio: "ignore",
  });
  mkdirSync(target);
  let count = 0;
  return {
    target,
    backup: (source) => measure(["borg", "create", "-C", "zstd,3", `::${++count}`, source], { env }),
    restore: () => measure(["borg", "extract", `::${count}`], { env, cwd: target }),
    storedBytes: async () => sizeOf(repository),
    stop: async () => {},
  };
}

function sizeOf(folder: string): number {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((total, entry) => total + statSync(join(entry.parentPath, entry.name)).size, 0);
}

export function checkRestored(expected: Record<string, string>, target: string): void {
  const found = describeTree(target);
  const wrong = Object.keys({ ...expected, ...found }).find((path) => expected[path] !== found[path]);
  if (wrong !== undefined)
    throw new Error(`The restore differs at "${wrong}": it has ${found[wrong]}, not ${expected[wrong]}.`);
}
