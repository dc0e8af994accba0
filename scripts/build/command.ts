import { chmod, copyFile, mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { build, type Plugin } from "esbuild";
import { COMMAND_DOWNLOAD_PATH } from "../../core/api/routes/system.ts";
import { DIST, ROOT } from "../project.ts";
import { ROUTES_MODULE, routesWithoutSchemas } from "./route-table.ts";

export const COMMAND_FILE = join(DIST, "holdfast.cjs");

const routeTable: Plugin = {
  name: "route-table",
  setup: ({ onLoad }) => onLoad({ filter: ROUTES_MODULE }, () => ({ contents: routesWithoutSchemas() })),
};

export async function buildCommand(): Promise<void> {
  await Promise.all([bundle("agent/main.ts", COMMAND_FILE), bundle("agent/bin.ts", join(DIST, "bin.cjs"))]);
}

/** Puts the command among the console's files, from where the hub serves it. */
export async function offerCommand(): Promise<void> {
  const download = join(DIST, "assets", COMMAND_DOWNLOAD_PATH);
  await mkdir(dirname(download), { recursive: true });
  await copyFile(COMMAND_FILE, download);
}

async function bundle(entry: string, outfile: string): Promise<void> {
  await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: "node",
    format: "cjs",
    // The CommonJS build of jsonc-parser requires its parts in a way that cannot be bundled.
    alias: { "jsonc-parser": "jsonc-parser/lib/esm/main.js" },
    target: "node20",
    loader: { ".wasm": "binary" },
    banner: { js: "#!/usr/bin/env node" },
    plugins: [routeTable],
    // Every thread parses the whole file. Names stay, for stack traces and profiles.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    logLevel: "warning",
  });
  await chmod(outfile, 0o755);
}
