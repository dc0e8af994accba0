import { sql } from "drizzle-orm";
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { BlockKind } from "../../../core/format/block.ts";
import { bytes, flag } from "./columns.ts";

/**
 * `bad`: the hub has seen that it is lost or wrong. `doubtful`: the hub cannot open it, and its pack
 * is altered or a client with the key could not read it. No writer is told of either.
 */
export type Flaw = "bad" | "doubtful";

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

export type PackRecord = typeof packs.$inferSelect;
