// Writes a migration for each database whose schema has changed: `npm run migrations -- --name <what>`.
import { runTool } from "./project.ts";

const DATABASES = [
  ["--schema", "worker/catalog/schema/*.ts", "--out", "migrations/catalog"],
  ["--schema", "durable-objects/job/schema.ts", "--out", "migrations/job", "--driver", "durable-sqlite"],
];

for (const database of DATABASES) {
  const args = ["generate", "--dialect", "sqlite", ...database, ...process.argv.slice(2)];
  await runTool("drizzle-kit", args, { interactive: true });
}
