import { chmod, copyFile, mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { COMMAND_DOWNLOAD_PATH } from "../../core/api/routes/system.ts";
import { DIST, ROOT } from "../project.ts";
import { ROUTES_MODULE, routesWithoutSchemas } from "./route-table.ts";

export const COMMAND_FILE = join(DIST, "holdfast.cjs");

const routeTable: Plugin = {
  name: "route-table",
  setup: ({ onLoad }) => onLoad({ filter: ROUTES_MODULE }, () => ({ contents: routesWithoutSchemas() })),
};

/** Messages are in English, which zod loads by itself. The others would be a ninth of the file. */
const withoutLocales: Plugin = {
  name: "without-locales",
  setup: ({ onLoad }) =>
    onLoad({ filter: /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({ contents: "export {};" })),
};

const OPTIONS: BuildOptions = {
  absWorkingDir: ROOT,
  bundle: true,
  platform: "node",
  format: "cjs",
  // The CommonJS build of jsonc-parser requires its parts in a way that cannot be bundled.
  alias: { "jsonc-parser": "jsonc-parser/lib/esm/main.js" },
  target: "node20",
  loader: { ".wasm": "binary" },
  plugins: [routeTable, withoutLocales],
  // The whole file is parsed at every start. Names stay, for stack traces and profiles.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  logLevel: "warning",
};

export async function buildCommand(): Promise<void> {
  const { outputFiles } = await build({ ...OPTIONS, entryPoints: ["agent/threads/thread.ts"], write: false });
  const define = { THREAD_CODE: JSON.stringify(outputFiles[0]?.text) };
  await Promise.all([
    bundle("agent/main.ts", COMMAND_FILE, define),
    bundle("agent/bin.ts", join(DIST, "bin.cjs")),
  ]);
}

/** Puts the command among the console's files, from where the hub serves it. */
export async function offerCommand(): Promise<void> {
  const download = join(DIST, "assets", COMMAND_DOWNLOAD_PATH);
  await mkdir(dirname(download), { recursive: true });
  await copyFile(COMMAND_FILE, download);
}

async function bundle(entry: string, outfile: string, define?: BuildOptions["define"]): Promise<void> {
  await build({ ...OPTIONS, entryPoints: [entry], outfile, define, banner: { js: "#!/usr/bin/env node" } });
  await chmod(outfile, 0o755);
}
