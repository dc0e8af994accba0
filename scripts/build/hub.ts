import { glob, mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { build } from "esbuild";
import type { Manifest, Migration } from "../../worker/embedded/manifest.ts";
import { DIST, ROOT, runTool } from "../project.ts";

const WORKER = join(DIST, "worker");
const ENTRY = "index.js";

/** The Worker, bundled by wrangler exactly as for a deploy, and the launcher that runs it locally. */
export async function buildHub(): Promise<void> {
  await rm(WORKER, { recursive: true, force: true });
  await mkdir(join(DIST, "assets"), { recursive: true });
  const [settings] = await Promise.all([
    readSettings(),
    runTool("wrangler", ["deploy", "--dry-run", "--outdir", WORKER]),
    build({
      absWorkingDir: ROOT,
      entryPoints: ["worker/embedded/main.ts"],
      outfile: join(DIST, "hub.mjs"),
      bundle: true,
      platform: "node",
      format: "esm",
      target: "node22",
      external: ["miniflare"],
      logLevel: "warning",
    }),
  ]);
  await Promise.all(["README.md", `${ENTRY}.map`].map((file) => rm(join(WORKER, file), { force: true })));

  const migrations = (await Array.fromAsync(glob("*/*.sql", { cwd: join(ROOT, "migrations") })))
    .map((file) => file.replaceAll("\\", "/"))
    .sort();
  const manifest: Manifest = {
    ...settings,
    modules: [ENTRY, ...(await readdir(WORKER)).filter((file) => file !== ENTRY)],
    catalogMigrations: await Promise.all(
      migrations.filter((file) => file.startsWith("catalog/")).map(readMigration),
    ),
    migrationNames: migrations,
  };
  await writeFile(join(DIST, "hub.json"), JSON.stringify(manifest));
}

async function readSettings(): Promise<
  Pick<Manifest, "compatibilityDate" | "compatibilityFlags" | "durableObjects">
> {
  const { unstable_readConfig } = await import("wrangler");
  const config = unstable_readConfig({ config: join(ROOT, "wrangler.toml") });
  if (!config.compatibility_date) throw new Error("wrangler.toml has no compatibility_date.");
  const bindings: { name: string; class_name: string }[] = config.durable_objects.bindings;
  return {
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    durableObjects: Object.fromEntries(bindings.map(({ name, class_name }) => [name, class_name])),
  };
}

async function readMigration(file: string): Promise<Migration> {
  const text = await readFile(join(ROOT, "migrations", file), "utf8");
  const statements = text.split("--> statement-breakpoint").map((statement) => statement.trim());
  return { name: basename(file), statements: statements.filter((statement) => statement !== "") };
}
