import { sql } from "drizzle-orm";
import {
  customType,
  index,
  integer,
  primaryKey,
  sqliteTable,
  text,
  uniqueIndex,
} from "drizzle-orm/sqlite-core";
import type { RunSummary } from "../../core/api/schemas/runs.ts";
import type { ArtifactFormat } from "../../core/api/schemas/snapshots.ts";
import type { Share } from "../../core/api/schemas/verify.ts";
import type { BlockKind } from "../../core/format/block.ts";
import type { Manifest } from "../../core/format/manifest.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import type { ListPart } from "../../core/sync/list.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import type { MirroredName } from "../../worker/catalog/mirror.ts";
import {
  copyColumns,
  jobStateColumns,
  runColumns,
  snapshotColumns,
  taskColumns,
} from "../../worker/catalog/schema/records.ts";
import type { VerifyPosition } from "./verify/position.ts";

export { alerts, deliveries } from "./alerts/schema.ts";

const bytes = customType<{ data: Uint8Array; driverData: ArrayBuffer | Uint8Array }>({
  dataType: () => "blob",
  fromDriver: (value) => new Uint8Array(value),
});

const flag = () => integer({ mode: "boolean" }).notNull().default(false);

export type KeyFileState = "current" | "stale";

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

/**
 * `bad`: the hub has seen that it is lost or wrong. `doubtful`: the hub cannot open it, and its pack
 * is altered or a client with the key could not read it. No writer is told of either.
 */
export type Flaw = "bad" | "doubtful";

// These five are mirrored to the catalog, without the columns that are added here.

/** One row. */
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

/** For the daily limit. */
export const retentionPasses = sqliteTable("retention_passes", {
  created_at: integer().notNull(),
  deletes: integer().notNull(),
});

/**
 * `uploading`: announced, and swept at `due_at` unless it arrives. `live`: indexed.
 * `doomed`: to be deleted at `due_at`. `gone`: deleted, its name barred until `due_at`.
 */
export type PackState = "uploading" | "live" | "doomed" | "gone";

export const packs = sqliteTable(
  "packs",
  {
    number: integer().primaryKey({ autoIncrement: true }),
    target_id: text().notNull(),
    hash: text().notNull().unique(),
    state: text().$type<PackState>().notNull(),
    due_at: integer(),
    /** What it adds to the job's stored bytes. */
    size: integer().notNull().default(0),
    /** The length of its blocks that are in the index, and of those that are not. */
    live_bytes: integer().notNull().default(0),
    dead_bytes: integer().notNull().default(0),
    /** It was found missing or altered, so nothing is copied from it unchecked. */
    is_damaged: flag(),
    /** What a check then confirmed: `missing`, or the hash that it has now. */
    fault: text(),
    repair_at: integer(),
  },
  (table) => [
    index("packs_by_due").on(table.target_id, table.due_at).where(sql`due_at is not null`),
    index("packs_to_repair").on(table.target_id, table.repair_at).where(sql`repair_at is not null`),
    index("packs_with_waste").on(table.target_id).where(sql`dead_bytes > 0`),
  ],
);

/** A block's `number` is never used again, so a stale hold cannot name another block. */
export const blocks = sqliteTable(
  "blocks",
  {
    number: integer().primaryKey({ autoIncrement: true }),
    target_id: text().notNull(),
    /** A replica's block has the id of the block that it was copied from. */
    id: text().notNull(),
    kind: text().$type<BlockKind>().notNull(),
    pack: integer().notNull(),
    offset: integer().notNull(),
    length: integer().notNull(),
    raw_size: integer().notNull(),
    /** The job's `commit_count` when it arrived. */
    born: integer().notNull(),
    /** Saves an index from blocks to chunks, which would double the rows written. */
    chunk_ids: bytes().notNull(),
    flaw: text().$type<Flaw>(),
    /** For a flawed block: the finding's number, the sound blocks with its chunks, and whether they have all. */
    finding: integer(),
    stand_ins: bytes(),
    is_covered: flag(),
  },
  (table) => [
    uniqueIndex("blocks_by_id").on(table.target_id, table.id),
    index("blocks_by_pack").on(table.pack),
    index("blocks_with_flaw").on(table.number).where(sql`flaw is not null`),
  ],
);

/** Its migration adds WITHOUT ROWID, which drizzle cannot express and which halves its cost. */
export const chunks = sqliteTable(
  "chunks",
  { id: bytes().notNull(), block: integer().notNull() },
  (table) => [primaryKey({ columns: [table.id, table.block] })],
);

/** The collector's roots. A row never changes, and a new one always has the highest id. */
export const holds = sqliteTable(
  "holds",
  { id: integer().primaryKey({ autoIncrement: true }), owner: text().notNull(), blocks: bytes().notNull() },
  (table) => [index("holds_by_owner").on(table.owner)],
);

export type JobRecord = typeof job.$inferSelect;
export type RunRecord = typeof runs.$inferSelect;
export type SnapshotRecord = typeof snapshots.$inferSelect;
export type CopyRecord = typeof copies.$inferSelect;
export type TaskRecord = typeof tasks.$inferSelect;
export type IndexRecord = typeof indexes.$inferSelect;
export type SyncPartRecord = typeof syncParts.$inferSelect;
export type PackRecord = typeof packs.$inferSelect;
