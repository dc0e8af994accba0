import { sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { LogEvent } from "../../../core/api/schemas/events.ts";
import { copyColumns, jobStateColumns, runColumns, snapshotColumns, taskColumns } from "./records.ts";

// No foreign keys: on D1, a migration that rebuilds a table would empty its cascading children.
// Each table that grows has an index that begins with the organization, so erasing one reads no other's rows.

/** Rises with each change, so that a delayed write from a job's object cannot replace a newer row. */
const revision = () => integer().notNull().default(0);

/** The Worker inserts a job and renames it. Everything else here is written by the job's object. */
export const jobs = sqliteTable(
  "jobs",
  { ...jobStateColumns(), revision: revision(), name: text().notNull(), created_at: integer().notNull() },
  (table) => [
    uniqueIndex("jobs_live_name").on(table.organization_id, table.name).where(sql`status <> 'deleted'`),
    index("jobs_by_name").on(table.organization_id, table.name, table.id),
  ],
);

export const runs = sqliteTable("runs", { ...runColumns(), revision: revision() }, (table) => [
  index("runs_by_time").on(table.organization_id, table.job_id, table.started_at, table.id),
  index("runs_by_status").on(table.job_id, table.status, table.started_at, table.id),
  index("runs_by_kind").on(table.job_id, table.kind, table.started_at, table.id),
]);

// A snapshot that is adopted brings its id from the target, so another job may have the same. The job is
// therefore part of the key of snapshots, copies and events, and of each join between them.

export const snapshots = sqliteTable(
  "snapshots",
  { ...snapshotColumns(), run_id: text().notNull(), revision: revision() },
  (table) => [
    primaryKey({ columns: [table.run_id, table.job_id] }),
    index("snapshots_by_time").on(table.organization_id, table.job_id, table.ended_at, table.run_id),
    index("snapshots_by_status").on(table.job_id, table.status, table.ended_at, table.run_id),
    index("snapshots_pinned")
      .on(table.job_id, table.ended_at, table.run_id)
      .where(sql`pinned_at is not null`),
    index("snapshots_damaged")
      .on(table.job_id, table.ended_at, table.run_id)
      .where(sql`damaged_at is not null`),
  ],
);

export const copies = sqliteTable(
  "copies",
  { ...copyColumns(), id: text().notNull(), revision: revision() },
  (table) => [
    primaryKey({ columns: [table.id, table.job_id] }),
    index("copies_by_run").on(table.run_id),
    index("copies_by_node").on(
      table.organization_id,
      table.job_id,
      table.node_id,
      table.snapshot_at,
      table.run_id,
    ),
    index("copies_by_format").on(
      table.organization_id,
      table.job_id,
      table.artifact_format,
      table.snapshot_at,
      table.run_id,
    ),
  ],
);

export const tasks = sqliteTable("tasks", { ...taskColumns(), revision: revision() }, (table) => [
  index("tasks_by_run").on(table.run_id),
  index("tasks_by_time").on(table.organization_id, table.created_at, table.id),
  index("tasks_by_status").on(table.organization_id, table.status, table.created_at, table.id),
  index("tasks_by_job").on(table.job_id, table.created_at, table.id),
]);

export const events = sqliteTable(
  "events",
  {
    /** A run or a task. */
    owner_id: text().notNull(),
    seq: integer().notNull(),
    organization_id: text().notNull(),
    job_id: text().notNull(),
    created_at: integer().notNull(),
    level: text().$type<LogEvent["level"]>().notNull(),
    kind: text().notNull(),
    message: text().notNull(),
    fields: text({ mode: "json" }).$type<LogEvent["fields"]>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.owner_id, table.job_id, table.seq] }),
    index("events_by_organization").on(table.organization_id),
  ],
);

/** A row for each day on which a job's usage changed. */
export const usageSamples = sqliteTable(
  "usage_samples",
  {
    organization_id: text().notNull(),
    job_id: text().notNull(),
    day_at: integer().notNull(),
    revision: revision(),
    stored_bytes: integer().notNull(),
    source_bytes: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.organization_id, table.job_id, table.day_at] })],
);

export type JobRow = typeof jobs.$inferSelect;
export type SnapshotRow = typeof snapshots.$inferSelect;
export type CopyRow = typeof copies.$inferSelect;
export type TaskRow = typeof tasks.$inferSelect;
