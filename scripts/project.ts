import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { messageOf } from "../core/errors.ts";

export const ROOT = join(import.meta.dirname, "..");
export const DIST = join(ROOT, "dist");

const TOOLS = {
  "drizzle-kit": "drizzle-kit/bin.cjs",
  vite: "vite/bin/vite.js",
  wrangler: "wrangler/bin/wrangler.js",
};

const TOOL_ENVIRONMENT = {
  // Vite would build React's development version under a test runner's value.
  NODE_ENV: "production",
  // Wrangler's banner asks the registry for updates.
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_METRICS: "false",
};

interface ToolOptions {
  /** Gives the tool the terminal, in place of collecting its output. */
  interactive?: boolean;
  input?: string;
}

/** Runs a tool under this same Node, which may be newer than the one on PATH, and gives its stdout. */
export async function runTool(
  tool: keyof typeof TOOLS,
  args: string[],
  { interactive = false, input }: ToolOptions = {},
): Promise<string> {
  const child = spawn(process.execPath, [join(ROOT, "node_modules", TOOLS[tool]), ...args], {
    cwd: ROOT,
    stdio: interactive ? "inherit" : "pipe",
    env: { ...process.env, ...TOOL_ENVIRONMENT },
  });
  child.stdin?.end(input);
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text: string) => {
      output[stream] += text;
    });
  }
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`${tool} ${args.join(" ")} failed.\n${output.stdout}${output.stderr}`);
  return output.stdout;
}

/** Reports a failure by its message, without a stack. */
export async function runScript(script: () => Promise<void>): Promise<void> {
  try {
    await script();
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
}
