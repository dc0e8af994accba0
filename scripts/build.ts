// Builds everything into dist/, or only the parts that are named: `node scripts/build.ts command hub`.
import { existsSync } from "node:fs";
import { messageOf } from "../core/errors.ts";
import { buildCommand, COMMAND_FILE, offerCommand } from "./build/command.ts";
import { buildHub } from "./build/hub.ts";
import { runTool } from "./project.ts";

const PARTS = ["command", "console", "hub"];

async function build(parts: string[]): Promise<void> {
  const unknown = parts.find((part) => !PARTS.includes(part));
  if (unknown !== undefined)
    throw new Error(`There is no part "${unknown}". Choose from ${PARTS.join(", ")}.`);

  await Promise.all([
    parts.includes("command") && buildCommand(),
    parts.includes("console") && runTool("vite", ["build", "--config", "web/vite.config.ts"]),
  ]);
  // Vite empties dist/assets, and wrangler reads it.
  if (existsSync(COMMAND_FILE)) await offerCommand();
  if (parts.includes("hub")) await buildHub();
}

try {
  const named = process.argv.slice(2);
  await build(named.length > 0 ? named : PARTS);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
