import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { RunSummary } from "../../../core/api/schemas/runs.ts";
import type { ArtifactFormat } from "../../../core/api/schemas/snapshots.ts";
import type { Share } from "../../../core/api/schemas/verify.ts";
import type { TreeLevel } from "../../../core/restore/plan.ts";
import {
  copyColumns,
  runColumns,
  snapshotColumns,
  taskColumns,
} from "../../../worker/catalog/schema/records.ts";
import type { VerifyPosition } from "../verify/position.ts";
import { flag } from "./columns.ts";

// These four are mirrored to the catalog, without the columns that are added here.

/** What a run is to do, beyond what its row shows. */
export type RunOptions =
  | {
      kind: "backup";
      time_at?: number;
      expires_at?: number | null;
      tiers?: string[];
      scheduled_for?: number | "start";
    }
  | { kind: "replication"; source_target_id: string; rewrites?: true }
  | { kind: "restore"; path: string; includes: string[]; tree_level: TreeLevel }
  | { kind: "restore"; path: string; is_volume: true }
  | { kind: "verify"; share: Share; is_scheduled?: true };

/** `blocks`: the copy holds flawed blocks. Otherwise a walk found it, without or with reading data. */
export type DamageCause = "blocks" | "structure" | "content";

export const runs = sqliteTable(
  "runs",
  {
    ...runColumns(),
    /** A `client` drives its own run. The object hands a run to a `node`, or steps it itself (`hub`). */
    driver: text().$type<"client" | "node" | "hub">().notNull(),
    options: text({ mode: "json" }).$type<RunOptions>().notNull(),
    /** Of the copy that it writes. */
    format: text().$type<ArtifactFormat>(),
    /** For a queued run: when to try to start it. */
    dispatch_at: integer(),
    /** How often it was begun again after its agent was lost. */
    restarts: integer().notNull(),
    /** For a replication that the hub steps: the last source block that is done. */
    cursor: integer().notNull(),
    /** For a verification that the hub steps. */
    position: text({ mode: "json" }).$type<VerifyPosition>(),
    /** Who may add to it. */
    starter_id: text().notNull(),
    idempotency_key: text(),
    is_over_quota: flag(),
    started_ms: integer().notNull(),
    last_seen_ms: integer().notNull(),
  },
  (table) => [
    index("runs_by_key").on(table.idempotency_key),
    index("runs_by_status").on(table.status),
    index("runs_by_end").on(table.ended_at),
    index("runs_by_kind").on(table.kind, table.id),
  ],
);

export const snapshots = sqliteTable(
  "snapshots",
  {
    ...snapshotColumns(),
    summary: text({ mode: "json" }).$type<RunSummary>().notNull(),
  },
  (table) => [
    index("snapshots_by_status").on(table.status, table.ended_at, table.run_id),
    index("snapshots_by_time").on(table.ended_at, table.run_id),
    index("snapshots_by_expiry").on(table.expires_at).where(sql`expires_at is not null`),
  ],
);

export const copies = sqliteTable(
  "copies",
  {
    ...copyColumns(),
    /** What it alone stores: its manifest, or its whole folder. */
    own_bytes: integer().notNull(),
    /** Retention may delete it without asking: a pass would have, but for the limits. */
    expiry_approved: flag(),
    /** Its sidecar does not show its snapshot's pin yet. */
    is_sidecar_stale: flag(),
    /** What a scan found wrong with it. */
    damage: text(),
    /** While it is adopted unread: its hold on every block that its target had. */
    blanket_hold_id: integer(),
    damage_cause: text().$type<DamageCause>(),
    /** Its structure was found whole, which only a flawed block can change. */
    is_walked: flag(),
    /** Findings, by number: the last that is known to do it no harm, the last that may, and its healing. */
    cleared_until: integer().notNull().default(0),
    harmed_as_of: integer().notNull().default(0),
    healed_as_of: integer().notNull().default(0),
    /** Since when it waits to be written again from an intact copy. */
    rewrite_at: integer(),
  },
  (table) => [
    index("copies_by_run").on(table.run_id),
    index("copies_by_status").on(table.status, table.target_id),
    index("copies_to_rewrite").on(table.rewrite_at).where(sql`rewrite_at is not null`),
    index("copies_approved").on(table.id).where(sql`expiry_approved`),
    index("copies_with_destroy_time").on(table.id, table.destroy_at).where(sql`destroy_at is not null`),
    index("copies_with_stale_sidecar").on(table.target_id).where(sql`is_sidecar_stale`),
  ],
);

export const tasks = sqliteTable(
  "tasks",
  { ...taskColumns(), waits_for_reader: flag(), is_expiry: flag() },
  (table) => [
    index("tasks_by_run").on(table.run_id),
    index("tasks_by_due").on(table.next_attempt_at).where(sql`next_attempt_at is not null`),
  ],
);

export type RunRecord = typeof runs.$inferSelect;
export type SnapshotRecord = typeof snapshots.$inferSelect;
export type CopyRecord = typeof copies.$inferSelect;
export type TaskRecord = typeof tasks.$inferSelect;
