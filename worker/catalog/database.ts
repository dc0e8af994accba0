import { getTableColumns, type SQL, sql } from "drizzle-orm";
import type { BatchItem } from "drizzle-orm/batch";
import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Clock } from "../../core/time.ts";

export type Database = DrizzleD1Database;
export type Statement = BatchItem<"sqlite">;

/** What every part of a `Catalog` is bound to. */
export interface Tenant {
  db: Database;
  clock: Clock;
  organizationId: string;
  /** Set when only this job may be seen. */
  jobId: string | null;
}

/**
 * For the queries of nearly every request, since building one takes several times as long as running it.
 * Their values are placeholders, so nothing of one request is kept for another.
 */
export function oncePerDatabase<Db extends object, Built>(build: (db: Db) => Built): (db: Db) => Built {
  const built = new WeakMap<Db, Built>();
  return (db) => {
    if (!built.has(db)) built.set(db, build(db));
    return built.get(db) as Built;
  };
}

export const openDatabase = oncePerDatabase((binding: D1Database): Database => drizzle(binding));

/**
 * Whether the batch's previous statement changed a row. A guarded write that matches nothing does not
 * abort a batch, so the writes that depend on it carry this condition.
 */
export const PREVIOUS_CHANGED: SQL = sql`changes() > 0`;

/** Checks and inserts in one statement, so that no other request can come between the two. */
export function insertIf<Table extends SQLiteTable>(
  db: Database,
  table: Table,
  row: Table["$inferInsert"],
  condition: SQL | undefined,
): Statement {
  const fields: Record<string, unknown> = row;
  const values = Object.entries(getTableColumns(table)).map(([name, column]) =>
    sql.param(fields[name] ?? null, column),
  );
  return db.insert(table).select(sql`select ${sql.join(values, sql`, `)} where ${condition ?? sql`true`}`);
}

/** Runs the statements atomically, and tells whether the first changed a row. */
export async function applyChange(db: Database, first: Statement, ...rest: Statement[]): Promise<boolean> {
  const [result] = await db.batch([first, ...rest]);
  return (result as D1Result).meta.changes > 0;
}
