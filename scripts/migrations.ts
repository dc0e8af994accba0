// Writes a migration for each database whose schema has changed: `npm run migrations -- --name <what>`.
import { globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, runTool } from "./project.ts";

const DATABASES = [
  ["--schema", "worker/catalog/schema/*.ts", "--out", "migrations/catalog"],
  ["--schema", "durable-objects/job/schema.ts", "--out", "migrations/job", "--driver", "durable-sqlite"],
];

for (const database of DATABASES) {
  const args = ["generate", "--dialect", "sqlite", ...database, ...process.argv.slice(2)];
  await runTool("drizzle-kit", args, { interactive: true });
}

// drizzle cannot express WITHOUT ROWID, which halves the cost of the chunk index.
for (const file of globSync(join(ROOT, "migrations/job/*.sql"))) {
  const text = readFileSync(file, "utf8");
  writeFileSync(file, text.replace(/(CREATE TABLE `chunks` \([^;]*\n\));/, "$1 WITHOUT ROWID;"));
}
