import { and, asc, desc, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { z } from "zod";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { decodeCursor, encodeCursor } from "../../core/cursor.ts";

/** The order of a list. Together the columns are unique, and none is ever null. */
export interface Keyset<Row> {
  columns: SQLiteColumn[];
  direction: "asc" | "desc";
  keyOf(row: Row): (string | number)[];
}

/** What a query adds to fetch one page. */
export interface PageClauses {
  after: SQL | undefined;
  orderBy: SQL[];
  limit: number;
}

/** Pages by key, so that a page costs the same anywhere in a list, and new rows shift nothing. */
export async function paginate<Row>(
  { cursor, limit }: PageQuery,
  { columns, direction, keyOf }: Keyset<Row>,
  fetchRows: (clauses: PageClauses) => PromiseLike<Row[]>,
): Promise<Page<Row>> {
  const rows = await fetchRows({
    after: cursor ? rowsAfter(cursor, columns, direction) : undefined,
    orderBy: columns.map(direction === "asc" ? asc : desc),
    limit: limit + 1,
  });
  return pageOf(rows, limit, keyOf);
}

/** Left to itself, SQLite prefers the index that gives the order, and reads past all that a filter drops. */
export function indexedBy(table: SQLiteTable, index: string): SQL {
  return sql`${table} indexed by ${sql.identifier(index)}`;
}

/** The condition for one page's rows, which are found through `index`. */
export function onPage(
  table: SQLiteTable,
  index: string,
  wanted: SQL | undefined,
  { after, orderBy, limit }: PageClauses,
): SQL {
  return sql`${table}.rowid in (select rowid from ${indexedBy(table, index)} where ${and(wanted, after)}
    order by ${sql.join(orderBy, sql`, `)} limit ${limit})`;
}

/** `rows` were fetched with one more than `limit`, which tells whether another page follows. */
export function pageOf<Row>(rows: Row[], limit: number, keyOf: (row: Row) => unknown): Page<Row> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit), next_cursor: last === undefined ? null : encodeCursor(keyOf(last)) };
}

function rowsAfter(cursor: string, columns: SQLiteColumn[], direction: "asc" | "desc"): SQL {
  const fitsColumns = (key: unknown[]): boolean =>
    key.length === columns.length && columns.every((column, index) => typeof key[index] === column.dataType);
  const key = decodeCursor(cursor, z.array(z.union([z.string(), z.number()])).refine(fitsColumns));
  return sql`(${sql.join(columns, sql`, `)}) ${direction === "asc" ? sql`>` : sql`<`} ${key}`;
}
