import type { Miniflare } from "miniflare";
import { HoldfastError, rootMessageOf } from "../../core/errors.ts";
import type { Migration } from "./manifest.ts";

type Database = Awaited<ReturnType<Miniflare["getD1Database"]>>;

/** The table that wrangler keeps, so that an exported catalog can move to Cloudflare. */
const CREATE_LOG = `create table if not exists d1_migrations (
  id integer primary key autoincrement,
  name text unique,
  applied_at timestamp default current_timestamp not null
)`;

/** Each migration and its entry in the log are one batch, so a crash leaves it done or not begun. */
export async function migrate(db: Database, migrations: Migration[]): Promise<void> {
  const [, log] = await db.batch<{ name: string }>([
    db.prepare(CREATE_LOG),
    db.prepare("select name from d1_migrations"),
  ]);
  const applied = new Set(log?.results.map(({ name }) => name));
  for (const { name, statements } of migrations) {
    if (applied.has(name)) continue;
    const entry = db.prepare("insert into d1_migrations (name) values (?)").bind(name);
    await db
      .batch([...statements.map((statement) => db.prepare(statement)), entry])
      .catch((error: unknown) => {
        throw new HoldfastError(
          "internal",
          `The migration ${name} failed and was undone: ${rootMessageOf(error)}`,
        );
      });
  }
}
