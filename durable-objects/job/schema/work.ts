import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { ArtifactFormat } from "../../../core/api/schemas/snapshots.ts";
import type { Manifest } from "../../../core/format/manifest.ts";
import type { MirroredName } from "../../../worker/catalog/records/mirror.ts";

// What is under way or still to do. The catalog has none of it.

/** Changes that the catalog has yet to get. `seq` becomes the row's revision there. */
export const outbox = sqliteTable("outbox", {
  seq: integer().primaryKey({ autoIncrement: true }),
  name: text().$type<MirroredName>().notNull(),
  row: text().notNull(),
});

export const eventCounts = sqliteTable("event_counts", {
  owner_id: text().primaryKey(),
  count: integer().notNull(),
});

/** Commits that were accepted, and whose manifest may not be written yet. */
export const commits = sqliteTable("commits", {
  run_id: text().primaryKey(),
  accepted_at: integer().notNull(),
  manifest: text({ mode: "json" }).$type<Manifest>().notNull(),
});

export const leases = sqliteTable(
  "leases",
  { run_id: text().notNull(), id: text().notNull(), expires_at: integer().notNull() },
  (table) => [primaryKey({ columns: [table.run_id, table.id] })],
);

/** The replicas that the latest pass asked for, in the order in which to send them. */
export const wantedReplicas = sqliteTable(
  "wanted_replicas",
  {
    target_id: text().notNull(),
    run_id: text().notNull(),
    position: integer().notNull(),
    /** One that keeps failing lets the others go first. */
    failures: integer().notNull().default(0),
  },
  (table) => [
    primaryKey({ columns: [table.target_id, table.run_id] }),
    index("wanted_replicas_in_turn").on(table.target_id, table.failures, table.position),
  ],
);

/** Background work that leaves a target alone for a while, after it failed there. */
export const backoffs = sqliteTable(
  "backoffs",
  {
    work: text().notNull(),
    target_id: text().notNull(),
    failures: integer().notNull(),
    retry_at: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.work, table.target_id] })],
);

/** Calls to a target that may still land, until `due_at`. */
export const stragglers = sqliteTable(
  "stragglers",
  {
    target_id: text().notNull(),
    /** Empty for the key file. */
    run_id: text().notNull(),
    /** What the call writes. A `removal` only keeps replication out of that folder meanwhile. */
    kind: text().$type<"copy" | "sidecar" | "key_file" | "removal">().notNull(),
    format: text().$type<ArtifactFormat>().notNull(),
    due_at: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.target_id, table.run_id, table.kind] })],
);

/** For the daily limit. */
export const retentionPasses = sqliteTable("retention_passes", {
  created_at: integer().notNull(),
  deletes: integer().notNull(),
});
