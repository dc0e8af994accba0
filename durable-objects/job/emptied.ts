import { and, eq, gt, inArray, ne, notInArray, type SQL } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import type { Context } from "./context.ts";
import { backoffs, commits, copies, holds, packs, tasks } from "./schema.ts";

/**
 * Whether a deleted job has nothing left to remove, so that its object may be erased. With
 * `leaveUnreachable`, external targets on which its deletes cannot go on do not count.
 */
export function isEmptied(context: Context, leaveUnreachable: boolean): boolean {
  const { db, records } = context;
  const { status, targets } = records.job();
  if (status !== "deleting" && status !== "deleted") return false;
  const has = (table: SQLiteTable, ...conditions: (SQL | undefined)[]): boolean =>
    db
      .select()
      .from(table)
      .where(and(...conditions))
      .limit(1)
      .get() !== undefined;
  const isOpen = notInArray(tasks.status, ["done", "cancelled"]);
  // Nothing shortens an undo window.
  if (has(tasks, isOpen, eq(tasks.kind, "delete"), gt(tasks.not_before_at, context.now()))) return false;

  const isClear = (id: string): boolean =>
    !has(copies, eq(copies.target_id, id), notInArray(copies.status, ["deleted", "missing"])) &&
    // The organization's own sweep takes any orphan in the hosted store, without waiting out its grace.
    (id === HOSTED_TARGET_ID || !has(packs, eq(packs.target_id, id), ne(packs.state, "gone"))) &&
    !has(tasks, eq(tasks.target_id, id), isOpen);
  const isUnreachable = (id: string): boolean => {
    const own = [eq(tasks.target_id, id), isOpen];
    if (has(tasks, ...own, inArray(tasks.status, ["queued", "running"]), eq(tasks.waiting_for_node, false)))
      return false;
    // What a scan found is let go only with the job's last snapshot, which may lie out of reach.
    return (
      has(tasks, ...own) ||
      has(backoffs, eq(backoffs.target_id, id)) ||
      has(holds, eq(holds.owner, `found/${id}`))
    );
  };
  const left = Object.keys(targets).filter((id) => !isClear(id));
  if (left.length === 0 && !has(commits)) return status === "deleted";
  return (
    leaveUnreachable &&
    !left.includes(HOSTED_TARGET_ID) &&
    Object.keys(targets).some(isUnreachable) &&
    left.every(isUnreachable)
  );
}
