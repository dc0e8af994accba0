import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "..");
export const DIST = join(ROOT, "dist");

const TOOLS = {
  "drizzle-kit": "drizzle-kit/bin.cjs",
  vite: "vite/bin/vite.js",
  wrangler: "wrangler/bin/wrangler.js",
};

export interface ToolResult {
  ok: boolean;
  stdout: string;
  stderr: string;
}

interface ToolOptions {
  /** Gives the tool the terminal, in place of collecting its output. */
  interactive?: boolean;
}

/** Runs a tool under this same Node, which may be newer than the one on PATH. */
export async function tryTool(
  tool: keyof typeof TOOLS,
  args: string[],
  { interactive = false }: ToolOptions = {},
): Promise<ToolResult> {
  const child = spawn(process.execPath, [join(ROOT, "node_modules", TOOLS[tool]), ...args], {
    cwd: ROOT,
    stdio: interactive ? "inherit" : ["ignore", "pipe", "pipe"],
    // Wrangler's banner asks the registry for updates.
    env: { ...process.env, WRANGLER_HIDE_BANNER: "true", WRANGLER_SEND_METRICS: "false" },
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text: string) => {
      output[stream] += text;
    });
  }
  const [code] = await once(child, "close");
  return { ok: code === 0, ...output };
}

export async function runTool(
  tool: keyof typeof TOOLS,
  args: string[],
  options?: ToolOptions,
): Promise<string> {
  const { ok, stdout, stderr } = await tryTool(tool, args, options);
  if (!ok) throw new Error(`${tool} ${args.join(" ")} failed.\n${stdout}${stderr}`);
  return stdout;
}
