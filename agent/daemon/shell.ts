import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { Clock } from "../../core/time.ts";
import { causeOf } from "../disk/errno.ts";

const TAIL_CHARACTERS = 4000;
const GRACE_MS = 5000;
/** A command may leave a server running that keeps its output open. */
const LAST_OUTPUT_MS = 500;

export interface ShellOptions {
  variables: Record<string, string>;
  cwd: string;
  timeoutSeconds: number;
  clock: Clock;
  signal?: AbortSignal;
}

export interface ShellResult {
  /** Completes "The command ...". Undefined on success. */
  failure: string | undefined;
  /** The end of stdout and stderr together. */
  tail: string;
}

/** Runs a command in a process group of its own, so that stopping it stops what it started. */
export async function runShell(command: string, options: ShellOptions): Promise<ShellResult> {
  const { clock, signal, timeoutSeconds } = options;
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("HOLDFAST_"));
  const child = spawn(command, {
    shell: true,
    cwd: options.cwd,
    detached: process.platform !== "win32",
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...Object.fromEntries(inherited), ...options.variables },
  });
  let tail = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      tail = (tail + text).slice(-TAIL_CHARACTERS);
    });
  }
  const [exited, closed] = [new AbortController(), new AbortController()];
  child.on("close", () => closed.abort());
  const exit = once(child, "exit")
    .then(
      ([code, name]) => (code === 0 ? undefined : name ? `was ended by ${name}` : `exited with code ${code}`),
      (error: unknown) => `could not be started: ${causeOf(error)}`,
    )
    .finally(() => exited.abort());

  await clock.sleep(timeoutSeconds * 1000, signal ? AbortSignal.any([signal, exited.signal]) : exited.signal);
  const isStopped = !exited.signal.aborted;
  if (isStopped) {
    kill(child, "SIGTERM");
    await clock.sleep(GRACE_MS, closed.signal);
    kill(child, "SIGKILL");
  }
  const failure = await exit;
  await clock.sleep(LAST_OUTPUT_MS, closed.signal);
  const stopped = signal?.aborted ? "was cancelled" : `did not finish in ${timeoutSeconds} s`;
  return { failure: isStopped ? stopped : failure, tail: tail.trim() };
}

function kill(child: ChildProcess, signal: NodeJS.Signals): void {
  if (child.pid === undefined) return;
  try {
    if (process.platform === "win32")
      spawn("taskkill", ["/T", "/F", "/PID", `${child.pid}`]).on("error", () => {});
    else process.kill(-child.pid, signal);
  } catch {
    // All of the group has ended.
  }
}
