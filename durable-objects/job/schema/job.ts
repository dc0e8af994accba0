import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Actor } from "../../../worker/catalog/audit.ts";
import { jobStateColumns } from "../../../worker/catalog/schema/records.ts";
import { flag } from "./columns.ts";

/** `unseen`: the target may have one of its own. `newer`: it has, with a later change than the job knows of. */
export type KeyFileState = "current" | "stale" | "unseen" | "newer";

export interface DeleteRequest {
  actor: Actor;
  force: boolean;
  reason: string | null;
  /** Retention chose it. */
  is_expiry?: boolean;
}

/** The deletes from these times are void, since a person kept the job. Those up to `after_task` are cancelled. */
export interface Reprieve {
  from: number;
  until: number;
  by: string;
  after_task: string;
}

/** One row. It is mirrored to the catalog, without the columns that are added here. */
export const job = sqliteTable("job", {
  ...jobStateColumns(),
  name: text().notNull(),
  created_at: integer().notNull(),
  is_overdue_alerted: flag(),
  /** Scheduled runs have begun for all times up to this one, and have succeeded for all up to the second. */
  scheduled_until: integer().notNull(),
  succeeded_until: integer().notNull(),
  commit_count: integer().notNull().default(0),
  retention_due_at: integer(),
  pruning_due_at: integer(),
  /** Rises whenever a hold is dropped; `collected` is what it was when the last finished pass began. */
  releases: integer().notNull().default(0),
  collected: integer().notNull().default(0),
  /** The targets on which blocks were freed since their packs were last looked over. */
  to_compact: text({ mode: "json" }).$type<string[]>().notNull().default([]),
  /** Where the share that the next verification of the whole job reads begins. */
  verify_from: integer().notNull().default(0),
  findings: integer().notNull().default(0),
  /** How far the pass over the flawed blocks, and then over the copies, has come. */
  mending: text({ mode: "json" }).$type<{ after_block: number | null; before_copy: string }>(),
  damage_alerted_at: integer().notNull().default(0),
  /** By target: those that may hold the job's key file. */
  key_files: text({ mode: "json" }).$type<Record<string, KeyFileState>>().notNull().default({}),
  reprieve: text({ mode: "json" }).$type<Reprieve>(),
  deletion: text({ mode: "json" }).$type<DeleteRequest & { requested_at: number }>(),
});

export type JobRecord = typeof job.$inferSelect;
