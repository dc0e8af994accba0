import { eq } from "drizzle-orm";
import { HoldfastError } from "../../../core/errors.ts";
import { allowedActions } from "../../../core/tasks/transitions.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import { tasks } from "../schema.ts";
import { markSidecarsStale } from "../targets/sidecars.ts";
import { cancelDelete, stopDeletingJob } from "../tasks/delete.ts";
import { getSnapshot, isGone } from "./snapshots.ts";

/** A pin that comes after a delete was asked for saves the snapshot, even from a forced one. */
export function pinSnapshot(context: Context, runId: string, actor: Actor): void {
  const { records } = context;
  const snapshot = getSnapshot(context, runId);
  if (!snapshot.restorable) {
    throw new HoldfastError(
      "snapshot_gone",
      `It is too late to pin the snapshot ${runId}: ${isGone(snapshot) ? "it has been deleted" : "its delete has begun"}.`,
    );
  }
  if (snapshot.pinned_at === null) {
    records.snapshots.save({
      ...snapshot,
      pinned_at: context.now(),
      pinned_by: actor.label,
    });
    records.audit(actor, "snapshot.pin", { subject: runId });
  }
  for (const task of records.tasks.where(eq(tasks.run_id, runId))) {
    if (!allowedActions(task).includes("cancel")) continue;
    cancelDelete(context, task, `Cancelled, because ${actor.label} pinned the snapshot.`);
    records.audit(actor, "delete.cancel", { subject: runId, details: { reason: "pinned" } });
  }
  stopDeletingJob(context);
  markSidecarsStale(context, runId);
}

export function unpinSnapshot(context: Context, runId: string, actor: Actor): void {
  const snapshot = getSnapshot(context, runId);
  // Also when it is not pinned here, which is how a person lifts a lock that only the target has.
  markSidecarsStale(context, runId);
  if (snapshot.pinned_at === null) return;
  context.records.snapshots.save({ ...snapshot, pinned_at: null, pinned_by: null });
  context.records.audit(actor, "snapshot.unpin", { subject: runId });
}

export function acceptSnapshot(context: Context, runId: string, actor: Actor): void {
  const snapshot = getSnapshot(context, runId);
  if (snapshot.quality === "good" || snapshot.accepted_at !== null) return;
  context.records.snapshots.save({ ...snapshot, accepted_at: context.now(), accepted_by: actor.label });
  const { last_outcome, last_success_at } = context.records.job();
  if (last_outcome === "suspect" && snapshot.ended_at >= (last_success_at ?? 0))
    context.records.updateJob({ last_outcome: "good" });
  context.records.audit(actor, "snapshot.accept", { subject: runId, details: { quality: snapshot.quality } });
}
