import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { join } from "node:path";
import { DIST } from "./quick-build.ts";

export { DIST };

export interface CommandOptions {
  /** The hub's URL and a token, given through the environment. */
  url?: string;
  token?: string;
  /** Gets the command's cache and saved login, so that no test touches the user's own. */
  stateDir: string;
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Written to stdin, which is then closed. */
  input?: string | Uint8Array;
  /** What runs, with its first arguments. By default this Node and the package's bin. */
  program?: string[];
  uid?: number;
  gid?: number;
}

export interface CommandResult {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stdoutBytes: Buffer;
  stderr: string;
}

export interface RunningCommand {
  child: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  output(): { stdout: string; stderr: string };
  /** Resolves when it, and every process that shares its output, has ended. */
  ended: Promise<CommandResult>;
}

/** Starts the built command. */
export function startCommand(args: string[], options: CommandOptions): RunningCommand {
  const [program = "", ...first] = options.program ?? [process.execPath, join(DIST, "bin.cjs")];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("HOLDFAST_"));
  const child = spawn(program, [...first, ...args], {
    cwd: options.cwd,
    uid: options.uid,
    gid: options.gid,
    env: {
      ...Object.fromEntries(inherited),
      // Each start of Node would parse them, and tests reach only loopback.
      NODE_EXTRA_CA_CERTS: undefined,
      HOLDFAST_URL: options.url,
      HOLDFAST_TOKEN: options.token,
      HOLDFAST_CACHE_DIR: join(options.stateDir, "cache"),
      HOLDFAST_CONFIG_DIR: join(options.stateDir, "config"),
      ...options.env,
    },
  });
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout.on("data", (part) => stdout.push(part));
  child.stderr.on("data", (part) => stderr.push(part));
  // It may end without reading its input.
  child.stdin.on("error", () => {}).end(options.input);
  const output = () => ({ stdout: String(Buffer.concat(stdout)), stderr: String(Buffer.concat(stderr)) });
  const ended = new Promise<CommandResult>((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) =>
      resolve({ code, signal, ...output(), stdoutBytes: Buffer.concat(stdout) }),
    );
  });
  return { child, output, ended };
}

export type TestCommand = ReturnType<typeof createCommand>;

/** The built command with these settings. Each call may override them. */
export function createCommand(defaults: CommandOptions) {
  type Overrides = Partial<CommandOptions>;
  const start = (args: string[], overrides?: Overrides) => startCommand(args, { ...defaults, ...overrides });
  const run = (args: string[], overrides?: Overrides) => start(args, overrides).ended;
  return {
    start,
    run,
    /** Adds `--json` and gives the document. Throws unless the exit code is `code`. */
    async json(args: string[], { code = 0, ...overrides }: Overrides & { code?: number } = {}) {
      const result = await run(["--json", ...args], overrides);
      if (result.code === code) return JSON.parse(result.stdout);
      throw new Error(
        `holdfast ${args.join(" ")} ended with ${result.code ?? result.signal}, not ${code}:\n${result.stderr}${result.stdout}`,
      );
    },
  };
}
