import { and, desc, eq, isNotNull, lte, ne, or } from "drizzle-orm";
import { type CopyStatus, HUB_NODE_ID, LATEST } from "../../../core/api/schemas/snapshots.ts";
import { notFound } from "../../../core/errors.ts";
import type { Manifest } from "../../../core/format/manifest.ts";
import { SUSPECT_PREDECESSORS, suspectReason } from "../../../core/retention/suspect.ts";
import { formatCount } from "../../../core/units.ts";
import { hostedTarget } from "../../../worker/storage/hosted-store.ts";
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

/** `latest` is the newest that is present, or failing that, the newest whose delete still waits. */
export function resolveSnapshot(context: Context, runId: string): SnapshotRecord {
  if (runId !== LATEST) return getSnapshot(context, runId);
  for (const status of ["present", "deleting"] as const) {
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

export function addSnapshot(
  context: Context,
  manifest: Manifest,
  manifest_bytes: number,
): { snapshot: SnapshotRecord; copy: CopyRecord } {
  const { records } = context;
  const { run_id, name, started_at, ended_at, source, root, summary } = manifest;
  const { source_files, source_dirs, source_bytes, transfer_bytes, caveat } = summary;
  const { target_id, format } = records.job();
  const snapshot = records.snapshots.save({
    ...{ run_id, ...records.owner, name, started_at, ended_at, source, root },
    ...{ source_files, source_dirs, source_bytes, transfer_bytes, caveat },
    ...judge(context, manifest),
    status: "present",
    restorable: true,
    in_use_until: null,
    pinned_at: null,
    pinned_by: null,
    accepted_at: null,
    accepted_by: null,
    expiry_approved: false,
  });
  const copy = records.copies.save({
    id: copyId(run_id, target_id),
    ...records.owner,
    run_id,
    target_id,
    target: hostedTarget(records.owner),
    node_id: HUB_NODE_ID,
    artifact_format: format,
    status: "present",
    created_at: context.now(),
    deleted_at: null,
    deleted_by: null,
    delete_reason: null,
    last_error: null,
    last_attempt_at: null,
    manifest_bytes,
  });
  records.addUsage({ stored_bytes: manifest_bytes, source_bytes, snapshot_count: 1 });
  return { snapshot, copy };
}

/** Saves a copy, and brings its snapshot and the job's counts into line. */
export function saveCopy(context: Context, copy: CopyRecord): void {
  const { records } = context;
  records.copies.save(copy);
  const before = getSnapshot(context, copy.run_id);
  const all = copiesOf(context, copy.run_id);
  const begun = records.tasks.where(
    and(eq(tasks.run_id, copy.run_id), eq(tasks.kind, "delete"), isNotNull(tasks.started_at)),
  );
  const after = records.snapshots.save({
    ...before,
    status: STATUS_ORDER.find((status) => all.some((other) => other.status === status)) ?? copy.status,
    restorable: all.some(
      (other) => !isGone(other) && !begun.some((task) => task.target_id === other.target_id),
    ),
    expiry_approved: false,
  });
  if (isGone(after) && !isGone(before))
    records.addUsage({ source_bytes: -after.source_bytes, snapshot_count: -1 });
}

function judge(
  { db }: Context,
  { summary, ended_at }: Manifest,
): Pick<SnapshotRecord, "quality" | "quality_reason"> {
  const predecessors = db
    .select({ source_files: snapshots.source_files, source_bytes: snapshots.source_bytes })
    .from(snapshots)
    .where(
      and(
        eq(snapshots.status, "present"),
        lte(snapshots.ended_at, ended_at),
        or(ne(snapshots.quality, "suspect"), isNotNull(snapshots.accepted_at)),
      ),
    )
    .orderBy(desc(snapshots.ended_at), desc(snapshots.run_id))
    .limit(SUSPECT_PREDECESSORS)
    .all();
  const suspicion = suspectReason(summary, predecessors);
  if (suspicion) return { quality: "suspect", quality_reason: suspicion };
  const losses = [
    summary.unreadable_entries > 0 &&
      `${formatCount(summary.unreadable_entries, "entry", "entries")} could not be read.`,
    summary.changed_entries > 0 &&
      `${formatCount(summary.changed_entries, "file")} kept changing during the backup.`,
  ].filter(Boolean);
  return losses.length > 0
    ? { quality: "partial", quality_reason: losses.join(" ") }
    : { quality: "good", quality_reason: null };
}
