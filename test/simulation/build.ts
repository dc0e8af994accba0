import { readFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { build } from "esbuild";
import { ROOT } from "../../scripts/project.ts";

/** A change to the source as it is bundled. The build fails unless `from` is there exactly once. */
export interface Edit {
  file: string;
  from: string | RegExp;
  to: string;
}

const constant = (file: string, name: string, value: number): Edit => ({
  file,
  from: new RegExp(`const ${name} = .*;`),
  to: `const ${name} = ${value};`,
});

/** So that a few small files make several blocks and packs, and a collection takes several steps. */
const SMALL_SCALE = [
  constant("core/format/limits.ts", "DATA_BLOCK_BYTES", 512),
  constant("core/format/limits.ts", "TREE_BLOCK_BYTES", 512),
  constant("core/format/limits.ts", "PACK_BYTES", 1800),
  constant("core/backup/block-usage.ts", "NEGLIGIBLE_WASTE_BYTES", 100),
  constant("durable-objects/job/collector/block-collector.ts", "BLOCKS_PER_STEP", 8),
  constant("durable-objects/job/alarm.ts", "STEPS_PER_RUN", 6),
];

const before = (file: string, from: string, code: string): Edit => ({ file, from, to: `${code}\n${from}` });

/** See platform/drizzle-shortcuts.ts. A bundle has one copy of each class, so `instanceof` is enough. */
const SHORTCUTS = [
  before(
    "test/simulation/simulator.ts",
    "export interface Batch",
    'import "./platform/drizzle-shortcuts.ts";',
  ),
  {
    file: "node_modules/drizzle-orm/entity.js",
    from: "function is(value, type) {",
    to: "function is(value, type) { return value instanceof type;",
  },
  {
    file: "node_modules/drizzle-orm/sqlite-core/dialect.js",
    from: "for (const f of fieldsList) {",
    to: "for (const f of Object.isFrozen(fieldsList) ? [] : fieldsList) {",
  },
  {
    file: "node_modules/drizzle-orm/sqlite-core/query-builders/select.js",
    from: "fields: { ...fields },",
    to: "fields,",
  },
  {
    file: "node_modules/drizzle-orm/sql/sql.js",
    from: "if (is(chunk, Table)) {\n        const schemaName = chunk[Table.Symbol.Schema];\n        this.",
    to: "if (false) { this.",
  },
  before(
    "node_modules/drizzle-orm/utils.js",
    "  return Object.entries(fields).reduce(",
    "const list = !pathPrefix && drizzleShortcuts.listColumns(fields); if (list) return list;",
  ),
  before(
    "node_modules/drizzle-orm/utils.js",
    "  const nullifyMap = {};",
    "if (Object.isFrozen(columns)) return drizzleShortcuts.mapColumns(columns, row);",
  ),
];

export async function buildSimulator(outfile: string, changes: Edit[], withShortcuts = true): Promise<void> {
  const edits = [...SMALL_SCALE, ...(withShortcuts ? SHORTCUTS : []), ...changes];
  const left = new Set(edits);
  const load = async ({ path }: { path: string }) => {
    const own = edits.filter(({ file }) => join(ROOT, file) === path);
    if (own.length === 0) return undefined;
    let contents = await readFile(path, "utf8");
    for (const edit of own) {
      if (contents.split(edit.from).length === 2) left.delete(edit);
      contents = contents.replace(edit.from, () => edit.to);
    }
    return { contents, loader: "default" as const };
  };
  await build({
    absWorkingDir: ROOT,
    entryPoints: [join(import.meta.dirname, "simulator.ts")],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    mainFields: ["module", "main"],
    alias: {
      "cloudflare:workers": `./${relative(ROOT, import.meta.dirname)}/platform/cloudflare-workers.ts`,
    },
    loader: { ".sql": "text" },
    plugins: [{ name: "edits", setup: ({ onLoad }) => onLoad({ filter: /\.[jt]s$/ }, load) }],
    logLevel: "error",
  });
  for (const { file, from } of left) throw new Error(`${file} no longer has this text exactly once: ${from}`);
}
