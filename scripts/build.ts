// Builds everything into dist/, or only the parts that are named: `node scripts/build.ts command hub`.
// With `--if-stale`, it does nothing when dist/ was built from the present sources.
import { existsSync } from "node:fs";
import { parseArgs } from "node:util";
import { buildCommand, COMMAND_FILE, offerCommand } from "./build/command.ts";
import { fingerprintSources, isBuiltFrom, markBuiltFrom, markUnbuilt } from "./build/fingerprint.ts";
import { buildHub } from "./build/hub.ts";
import { runScript, runTool } from "./project.ts";

const PARTS = ["command", "console", "hub"];

async function build(parts: string[]): Promise<void> {
  await Promise.all([
    parts.includes("command") && buildCommand(),
    parts.includes("console") && runTool("vite", ["build", "--config", "web/vite.config.ts"]),
  ]);
  // Vite empties dist/assets, and wrangler reads it.
  if (existsSync(COMMAND_FILE)) await offerCommand();
  if (parts.includes("hub")) await buildHub();
}

await runScript(async () => {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { "if-stale": { type: "boolean" } },
  });
  const unknown = positionals.find((part) => !PARTS.includes(part));
  if (unknown !== undefined)
    throw new Error(`There is no part "${unknown}". Choose from ${PARTS.join(", ")}.`);

  const fingerprint = fingerprintSources();
  if (values["if-stale"] && isBuiltFrom(fingerprint)) return;
  const parts = positionals.length > 0 ? positionals : PARTS;
  // On stderr, since `npm pack` prints its result on stdout.
  console.error(`Building ${parts.join(", ")}.`);
  markUnbuilt();
  await build(parts);
  if (positionals.length === 0) markBuiltFrom(fingerprint);
});
