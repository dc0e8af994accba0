import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { ListPart } from "../../../core/sync/list.ts";

/** A row fixes the head of a snapshot's index for good, and outlives the snapshot. */
export const indexes = sqliteTable(
  "indexes",
  {
    run_id: text().primaryKey(),
    time_at: integer().notNull(),
    predecessor_id: text(),
    predecessor: text(),
    /** The names of the index, and of the patch from its predecessor. */
    index: text(),
    patch: text(),
    /** The highest is the last export. */
    export_number: integer(),
  },
  (table) => [index("indexes_by_time").on(table.time_at, table.run_id)],
);

/** The numbered lists of syncs under way. */
export const syncParts = sqliteTable(
  "sync_parts",
  {
    list_id: text().notNull(),
    number: integer().notNull(),
    run_id: text().notNull(),
    /** Of the whole list. */
    count: integer().notNull(),
    expires_at: integer().notNull(),
    part: text({ mode: "json" }).$type<ListPart>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.list_id, table.number] }),
    index("sync_parts_by_expiry").on(table.expires_at),
  ],
);

export type IndexRecord = typeof indexes.$inferSelect;
export type SyncPartRecord = typeof syncParts.$inferSelect;
