import { and, desc, eq, isNotNull, notInArray } from "drizzle-orm";
import { type CopyStatus, LATEST } from "../../../core/api/schemas/snapshots.ts";
import { notFound } from "../../../core/errors.ts";
import type { Context } from "../context.ts";
import { type CopyRecord, copies, type SnapshotRecord, snapshots, tasks } from "../schema.ts";

/** A snapshot shows the first of these that one of its copies has. */
const STATUS_ORDER: CopyStatus[] = ["present", "deleting", "error", "deleted", "missing"];

export function copyId(runId: string, targetId: string): string {
  return `${runId}/${targetId}`;
}

export function isGone({ status }: { status: CopyStatus }): boolean {
  return status === "deleted" || status === "missing";
}

export function getSnapshot({ records }: Context, runId: string): SnapshotRecord {
  const snapshot = records.snapshots.get(runId);
  if (!snapshot) throw notFound(`The snapshot ${runId}`);
  return snapshot;
}

/** `latest` is the newest that is present, or failing that, the newest that can still be read. */
export function resolveSnapshot(context: Context, runId: string): SnapshotRecord {
  if (runId !== LATEST) return getSnapshot(context, runId);
  for (const status of ["present", "deleting", "error"] as const) {
    const newest = context.db
      .select()
      .from(snapshots)
      .where(and(eq(snapshots.status, status), eq(snapshots.restorable, true)))
      .orderBy(desc(snapshots.ended_at), desc(snapshots.run_id))
      .limit(1)
      .get();
    if (newest) return newest;
  }
  throw notFound("A snapshot of this job");
}

export function copiesOf({ records }: Context, runId: string): CopyRecord[] {
  return records.copies.where(eq(copies.run_id, runId));
}

/** Those of which nothing has been removed, in the order in which to try them. */
export function readableCopies(context: Context, runId: string): CopyRecord[] {
  const isRemoving = and(
    eq(tasks.run_id, runId),
    eq(tasks.kind, "delete"),
    isNotNull(tasks.started_at),
    notInArray(tasks.status, ["done", "cancelled"]),
  );
  const removing = context.records.tasks.where(isRemoving);
  const rank = (copy: CopyRecord): number =>
    STATUS_ORDER.indexOf(copy.status) * 2 + Number(copy.role !== "primary");
  return copiesOf(context, runId)
    .filter((copy) => !isGone(copy) && !removing.some((task) => task.target_id === copy.target_id))
    .sort((left, right) => rank(left) - rank(right));
}

/** Saves a copy whose status may have changed, and brings its snapshot and the job's counts into line. */
export function saveCopy(context: Context, copy: CopyRecord): void {
  const { records } = context;
  records.copies.save({
    ...copy,
    expiry_approved: false,
    ...(isGone(copy) && { is_sidecar_stale: false, sidecar_error: null, destroy_at: null }),
  });
  const before = getSnapshot(context, copy.run_id);
  const all = copiesOf(context, copy.run_id);
  const damageTimes = all.flatMap((other) => (isGone(other) ? [] : (other.damaged_at ?? [])));
  const after = records.snapshots.save({
    ...before,
    verified_at: latest(before.verified_at, copy.verified_at),
    damaged_at: damageTimes.length > 0 ? Math.min(...damageTimes) : null,
    status: STATUS_ORDER.find((status) => all.some((other) => other.status === status)) ?? copy.status,
    restorable: readableCopies(context, copy.run_id).length > 0,
  });
  const harm = Number(after.damaged_at !== null) - Number(before.damaged_at !== null);
  if (harm !== 0) records.updateJob({ damaged_snapshots: records.job().damaged_snapshots + harm });
  const change = Number(isGone(before)) - Number(isGone(after));
  if (change !== 0) records.addUsage({ source_bytes: change * after.source_bytes, snapshot_count: change });
}

/** Saves a copy of which only what is known from verifying has changed. */
export function saveVerified(context: Context, copy: CopyRecord): void {
  const { records } = context;
  const snapshot = getSnapshot(context, copy.run_id);
  records.copies.save(copy);
  records.snapshots.save({ ...snapshot, verified_at: latest(snapshot.verified_at, copy.verified_at) });
}

function latest(left: number | null, right: number | null): number | null {
  return left === null || (right !== null && right > left) ? right : left;
}
