import { HoldfastError, rootMessageOf } from "../../core/errors.ts";
import type { Migration } from "./manifest.ts";

/** Runs all of the statements or none, and gives the rows of each. */
export type RunBatch = (
  statements: { sql: string; params?: string[] }[],
) => Promise<{ results: Record<string, unknown>[] }[]>;

/** The table that wrangler keeps, so that an exported catalog can move to Cloudflare. */
const CREATE_LOG = `create table if not exists d1_migrations (
  id integer primary key autoincrement,
  name text unique,
  applied_at timestamp default current_timestamp not null
)`;

/** Each migration and its entry in the log are one batch, so a crash leaves it done or not begun. */
export async function migrate(runBatch: RunBatch, migrations: Migration[]): Promise<void> {
  const [, log] = await runBatch([{ sql: CREATE_LOG }, { sql: "select name from d1_migrations" }]);
  const applied = new Set(log?.results.map(({ name }) => name));
  for (const { name, statements } of migrations) {
    if (applied.has(name)) continue;
    const entry = { sql: "insert into d1_migrations (name) values (?)", params: [name] };
    await runBatch([...statements.map((sql) => ({ sql })), entry]).catch((error: unknown) => {
      throw new HoldfastError(
        "internal",
        `The migration ${name} failed and was undone: ${rootMessageOf(error)}`,
      );
    });
  }
}
