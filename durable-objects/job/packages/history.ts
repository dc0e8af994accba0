// An index names its predecessor, so its own name could not be worked out again once that is deleted.
import { and, asc, desc, eq, isNotNull, max, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { Context } from "../context.ts";
import { type IndexRecord, indexes, type SnapshotRecord, snapshots } from "../schema.ts";
import { openSnapshot } from "../snapshots/reading.ts";
import { getSnapshot } from "../snapshots/snapshots.ts";

export type HistoryKey = [time: number, runId: string];

export interface HistoryRow {
  run_id: string;
  time_at: number;
  /** What it costs to name it. */
  entries: number;
  pinned: IndexRecord | null;
}

export interface PinnedIndex {
  row: IndexRecord;
  predecessor: IndexRecord | undefined;
  entries: number;
}

/** The snapshots that can be read, oldest first. */
export function listHistory(context: Context, after: HistoryKey | undefined, limit: number): HistoryRow[] {
  return historyRows(context, after && compare(snapshots.ended_at, snapshots.run_id, ">", after), asc, limit);
}

/** The snapshots directly before this one that are not pinned, newest first; none if it is pinned itself. */
export function unpinnedBefore(context: Context, runId: string, limit: number): HistoryRow[] {
  const { run_id, ended_at } = openSnapshot(context, runId);
  if (rowOf(context, run_id)) return [];
  const before = compare(snapshots.ended_at, snapshots.run_id, "<", [ended_at, run_id]);
  const rows = historyRows(context, before, desc, limit);
  const end = rows.findIndex(({ pinned }) => pinned !== null);
  return end < 0 ? rows : rows.slice(0, end);
}

/** Fixes the index's head. Its predecessor is the nearest earlier snapshot that has a name by now. */
export function pinIndex(context: Context, runId: string): PinnedIndex {
  const { db } = context;
  const { run_id, ended_at: time_at } = openSnapshot(context, runId);
  let row = rowOf(context, run_id);
  if (!row) {
    const earlier = db
      .select()
      .from(indexes)
      .where(and(isNotNull(indexes.index), compare(indexes.time_at, indexes.run_id, "<", [time_at, run_id])))
      .orderBy(desc(indexes.time_at), desc(indexes.run_id))
      .limit(1)
      .get();
    const head = { run_id, time_at, predecessor_id: earlier?.run_id, predecessor: earlier?.index };
    row = db.insert(indexes).values(head).returning().get();
  }
  const predecessor = row.predecessor_id === null ? undefined : rowOf(context, row.predecessor_id);
  return { row, predecessor, entries: entriesOf(getSnapshot(context, run_id)) };
}

export function nameIndex({ db }: Context, runId: string, index: string, patch: string | null): void {
  db.update(indexes).set({ index, patch }).where(eq(indexes.run_id, runId)).run();
}

export function markExported({ db }: Context, runId: string): void {
  const highest =
    db
      .select({ number: max(indexes.export_number) })
      .from(indexes)
      .get()?.number ?? 0;
  db.update(indexes)
    .set({ export_number: highest + 1 })
    .where(eq(indexes.run_id, runId))
    .run();
}

export function lastExport({ db, records }: Context): { row: IndexRecord; restorable: boolean } | null {
  const row = db
    .select()
    .from(indexes)
    .where(isNotNull(indexes.export_number))
    .orderBy(desc(indexes.export_number))
    .limit(1)
    .get();
  return row ? { row, restorable: records.snapshots.get(row.run_id)?.restorable ?? false } : null;
}

function historyRows(
  { db }: Context,
  where: SQL | undefined,
  order: typeof asc,
  limit: number,
): HistoryRow[] {
  return db
    .select({ run_id: snapshots.run_id, time_at: snapshots.ended_at, summary: snapshots.summary })
    .from(snapshots)
    .where(and(eq(snapshots.restorable, true), where))
    .orderBy(order(snapshots.ended_at), order(snapshots.run_id))
    .limit(limit)
    .all()
    .map(({ run_id, time_at, summary }) => ({
      run_id,
      time_at,
      entries: entriesOf({ summary }),
      pinned: rowOf({ db }, run_id) ?? null,
    }));
}

function rowOf({ db }: Pick<Context, "db">, runId: string): IndexRecord | undefined {
  return db.select().from(indexes).where(eq(indexes.run_id, runId)).get();
}

function entriesOf({ summary }: Pick<SnapshotRecord, "summary">): number {
  return summary.source_files + summary.source_dirs + summary.source_links;
}

function compare(time: SQLiteColumn, runId: SQLiteColumn, sign: "<" | ">", key: HistoryKey): SQL {
  return sql`(${time}, ${runId}) ${sql.raw(sign)} ${key}`;
}
