import { and, count, eq, gt, inArray, ne, notInArray, type SQL } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import type { Context } from "./context.ts";
import { backoffs, copies, holds, packs, tasks } from "./schema.ts";

const IS_OPEN = notInArray(tasks.status, ["done", "cancelled"]);
const IS_STANDING = notInArray(copies.status, ["deleted", "missing"]);

/**
 * Whether a deleted job has nothing left to remove, so that its object may be erased. With
 * `leaveUnreachable`, external targets on which its deletes cannot go on do not count.
 */
export function isEmptied(context: Context, leaveUnreachable: boolean): boolean {
  const { status, targets } = context.records.job();
  const left = Object.keys(targets).filter((id) => !isClear(context, id));
  if (status === "deleted" && left.length === 0) return true;
  if (!leaveUnreachable || (status !== "deleting" && status !== "deleted")) return false;

  // Nothing shortens an undo window, and that of a copy whose delete is not queued yet has not begun.
  const isOpenDelete = and(IS_OPEN, eq(tasks.kind, "delete"));
  if (rows(context, tasks, isOpenDelete) < rows(context, copies, IS_STANDING)) return false;
  if (rows(context, tasks, isOpenDelete, gt(tasks.not_before_at, context.now())) > 0) return false;
  const unreachable = Object.keys(targets).filter((id) => isUnreachable(context, id));
  return unreachable.length > 0 && left.every((id) => unreachable.includes(id));
}

function isClear(context: Context, id: string): boolean {
  return (
    rows(context, copies, eq(copies.target_id, id), IS_STANDING) === 0 &&
    rows(context, tasks, eq(tasks.target_id, id), IS_OPEN) === 0 &&
    // The organization's own sweep takes any orphan in the hosted store, without waiting out its grace.
    (id === HOSTED_TARGET_ID || rows(context, packs, eq(packs.target_id, id), ne(packs.state, "gone")) === 0)
  );
}

function isUnreachable(context: Context, id: string): boolean {
  const isOwn = and(eq(tasks.target_id, id), IS_OPEN);
  const isMoving = and(inArray(tasks.status, ["queued", "running"]), eq(tasks.waiting_for_node, false));
  if (id === HOSTED_TARGET_ID || rows(context, tasks, isOwn, isMoving) > 0) return false;
  return (
    rows(context, tasks, isOwn) > 0 ||
    rows(context, backoffs, eq(backoffs.target_id, id), ne(backoffs.work, "replication")) > 0 ||
    // What a scan found is let go only with the job's last snapshot, which may lie out of reach.
    (context.records.job().snapshot_count > 0 && rows(context, holds, eq(holds.owner, `found/${id}`)) > 0)
  );
}

function rows({ db }: Context, table: SQLiteTable, ...conditions: (SQL | undefined)[]): number {
  return (
    db
      .select({ count: count() })
      .from(table)
      .where(and(...conditions))
      .get()?.count ?? 0
  );
}
