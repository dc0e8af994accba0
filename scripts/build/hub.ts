import { globSync } from "node:fs";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { build } from "esbuild";
import type { Manifest, Migration } from "../../worker/embedded/manifest.ts";
import { DIST, ROOT, runTool } from "../project.ts";
import { readWranglerConfig } from "../wrangler-config.ts";

const WORKER = join(DIST, "worker");
const ENTRY = "index.js";

/** The Worker, bundled by wrangler exactly as for a deploy, and the launcher that runs it locally. */
export async function buildHub(): Promise<void> {
  await rm(WORKER, { recursive: true, force: true });
  await mkdir(join(DIST, "assets"), { recursive: true });
  const [config] = await Promise.all([
    readWranglerConfig(),
    runTool("wrangler", ["deploy", "--dry-run", "--outdir", WORKER]),
    build({
      absWorkingDir: ROOT,
      entryPoints: ["worker/embedded/main.ts"],
      outfile: join(DIST, "hub.cjs"),
      bundle: true,
      platform: "node",
      // An import would parse all of Miniflare twice more, to learn its format and its exports.
      format: "cjs",
      define: { "import.meta.dirname": "__dirname" },
      target: "node22",
      external: ["miniflare"],
      logLevel: "warning",
    }),
  ]);
  await Promise.all(["README.md", `${ENTRY}.map`].map((file) => rm(join(WORKER, file), { force: true })));

  const migrations = globSync("*/*.sql", { cwd: join(ROOT, "migrations") })
    .map((file) => file.replaceAll("\\", "/"))
    .sort();
  const manifest: Manifest = {
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    durableObjects: Object.fromEntries(
      config.durable_objects.bindings.map(({ name, class_name }) => [name, class_name]),
    ),
    modules: [ENTRY, ...(await readdir(WORKER)).filter((file) => file !== ENTRY)],
    catalogMigrations: await Promise.all(
      migrations.filter((file) => file.startsWith("catalog/")).map(readMigration),
    ),
    migrationNames: migrations,
  };
  await writeFile(join(DIST, "hub.json"), JSON.stringify(manifest));
}

export async function readMigration(file: string): Promise<Migration> {
  const text = await readFile(join(ROOT, "migrations", file), "utf8");
  const statements = text.split("--> statement-breakpoint").map((statement) => statement.trim());
  return { name: basename(file), statements: statements.filter((statement) => statement !== "") };
}
