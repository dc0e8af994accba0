import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { TargetLocation } from "../../../core/api/schemas/targets.ts";

export const nodes = sqliteTable(
  "nodes",
  {
    id: text().primaryKey(),
    organization_id: text().notNull(),
    name: text().notNull(),
    max_concurrent_deletes: integer().notNull(),
    bandwidth_limit: integer(),
    /** Kept after a revocation, so that the agent can be told why it is refused. */
    secret_hash: text().unique(),
    enrollment_hash: text().unique(),
    enrollment_expires_at: integer(),
    enrolled_at: integer(),
    /** The person who answers for it. */
    user_id: text().notNull(),
    created_by: text().notNull(),
    created_at: integer().notNull(),
    revoked_at: integer(),
  },
  (table) => [
    uniqueIndex("nodes_live_name").on(table.organization_id, table.name).where(sql`revoked_at is null`),
    index("nodes_by_name").on(table.organization_id, table.name, table.id),
  ],
);

export const targets = sqliteTable(
  "targets",
  {
    id: text().primaryKey(),
    organization_id: text().notNull(),
    name: text().notNull(),
    /** Null when the hub owns it. */
    node_id: text(),
    location: text({ mode: "json" }).$type<TargetLocation>().notNull(),
    sealed_credentials: text(),
    created_by: text().notNull(),
    created_at: integer().notNull(),
    removed_at: integer(),
  },
  (table) => [
    uniqueIndex("targets_live_name").on(table.organization_id, table.name).where(sql`removed_at is null`),
    index("targets_by_organization").on(table.organization_id),
  ],
);

export type NodeRow = typeof nodes.$inferSelect;
export type TargetRow = typeof targets.$inferSelect;
