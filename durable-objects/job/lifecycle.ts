import { and, eq, gt, inArray, isNotNull, notExists, notInArray, or } from "drizzle-orm";
import type { JobSettings } from "../../core/api/schemas/jobs.ts";
import { HoldfastError } from "../../core/errors.ts";
import { changeUndoHours } from "../../core/tasks/undo-window.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import { type Holder, heldBy, releaseHolds } from "./chunks/holds.ts";
import { AT_ONCE, type Chore, type Context } from "./context.ts";
import { restartRetention, wakeUp } from "./retention.ts";
import { endUnfinished } from "./runs/ending.ts";
import { openRuns } from "./runs/runs.ts";
import { replan, restartSchedule } from "./runs/scheduler.ts";
import {
  commits,
  copies,
  type DeleteRequest,
  type JobRecord,
  job as jobTable,
  snapshots,
  tasks,
} from "./schema.ts";
import { hastenCleanups } from "./tasks/cleanup.ts";
import { beginReprieve } from "./tasks/reprieve.ts";
import { queueCopyDelete, refusalOf } from "./tasks/requests.ts";
import { replanVerify } from "./verify/requests.ts";

const DELETES_PER_STEP = 200;

/** `targets` describes those that the settings name. What the job already knows of one stays. */
export function updateSettings(
  context: Context,
  settings: Partial<JobSettings>,
  targets: JobRecord["targets"],
  actor: Actor,
): void {
  const { records } = context;
  const job = records.job();
  const changed = new Map(
    Object.entries(settings).filter(
      ([name, value]) => JSON.stringify(job[name as keyof JobSettings]) !== JSON.stringify(value),
    ),
  );
  if (changed.size === 0) return;
  const undo = changeUndoHours(job, settings.undo_hours ?? job.undo_hours, context.now());
  records.updateJob({ ...settings, ...undo, targets: { ...targets, ...job.targets } });
  records.audit(actor, "job.update", { details: Object.fromEntries(changed) });
  if (changed.has("snapmgmt") || changed.has("time_zone") || (changed.has("source") && !job.source))
    restartSchedule(context);
  else replan(context);
  if (changed.has("verify") || changed.has("time_zone")) replanVerify(context);
  if (changed.has("snapmgmt") || changed.has("replicas")) restartRetention(context);
  if (!changed.has("replicas")) return;
  records.updateJob({ replication_error: null });
  if (job.status === "active" && records.job().snapmgmt.type !== "manual") wakeUp(context);
}

/** The catalog has the name; the object needs it for manifests, sidecars and the agent's hooks. */
export function noteName({ db, records }: Context, name: string): void {
  db.update(jobTable).set({ name }).run();
  records.forgetCached();
}

/** Its snapshots stay listed and restorable, and retention leaves them alone. */
export function archiveJob(context: Context, actor: Actor): void {
  leaveDeletion(context, "archived", actor);
}

export function unarchiveJob(context: Context, actor: Actor): void {
  leaveDeletion(context, "active", actor);
}

/** Refused whole if any snapshot would be. The chore below does the rest. */
export function deleteJob(context: Context, request: DeleteRequest): void {
  const { db, records } = context;
  const now = context.now();
  if (records.job().status === "deleting" || records.job().status === "deleted") return;
  const isGuarded = or(isNotNull(snapshots.pinned_at), gt(snapshots.in_use_until, now));
  const guarded = db
    .select()
    .from(snapshots)
    .where(and(inArray(snapshots.status, ["present", "error"]), isGuarded))
    .limit(1)
    .get();
  if (guarded && !request.force) throw refusalOf(guarded, now);

  records.updateJob({
    status: "deleting",
    awaiting_approval: 0,
    next_run_at: null,
    next_verify_at: null,
    deletion: { ...request, requested_at: now },
  });
  for (const run of openRuns(context)) endUnfinished(context, run, "cancelled", "The job was deleted.");
  hastenCleanups(context);
  records.audit(request.actor, request.force ? "job.force_delete" : "job.delete", {
    details: { force: request.force, reason: request.reason },
  });
}

/** Queues a deleted job's snapshots, and closes the job when nothing of it is stored. */
export function jobDeletion(context: Context): Chore {
  const { db, records, transact } = context;
  const isQueued = db
    .select()
    .from(tasks)
    .where(
      and(
        eq(tasks.run_id, copies.run_id),
        eq(tasks.target_id, copies.target_id),
        eq(tasks.kind, "delete"),
        notInArray(tasks.status, ["done", "cancelled"]),
      ),
    );
  const unqueued = (limit: number): { run_id: string; target_id: string }[] =>
    db
      .select({ run_id: copies.run_id, target_id: copies.target_id })
      .from(copies)
      .where(and(inArray(copies.status, ["present", "error"]), notExists(isQueued)))
      .limit(limit)
      .all();
  const isEmpty = (): boolean => {
    const { snapshot_count, stored_bytes, key_files } = records.job();
    return (
      snapshot_count === 0 &&
      stored_bytes === 0 &&
      Object.keys(key_files).length === 0 &&
      !db.select({ id: commits.run_id }).from(commits).limit(1).get()
    );
  };
  // What a scan found and could not adopt goes last, when no delete is left to cancel.
  const leftovers = (): Holder[] =>
    records.job().snapshot_count === 0
      ? Object.keys(records.job().targets)
          .map((targetId): Holder => `found/${targetId}`)
          .filter((holder) => heldBy(context, holder).after(0, 1).length > 0)
      : [];
  const hasWork = (): boolean => unqueued(1).length > 0 || leftovers().length > 0 || isEmpty();
  return {
    name: "job deletion",
    dueAt: () => (records.job().deletion && !records.job().reprieve && hasWork() ? AT_ONCE : undefined),
    step: () =>
      transact(() => {
        const { deletion } = records.job();
        if (!deletion) return;
        const request = { ...deletion, reason: deletion.reason ?? "The job was deleted." };
        for (const copy of unqueued(DELETES_PER_STEP)) queueCopyDelete(context, copy, request);
        for (const holder of leftovers()) releaseHolds(context, holder);
        if (isEmpty()) records.updateJob({ status: "deleted", deletion: null });
      }),
  };
}

/** From a deletion, this also cancels those of its deletes that have not begun. */
function leaveDeletion(context: Context, status: "active" | "archived", actor: Actor): void {
  const { records } = context;
  const job = records.job();
  if (job.status === status) return;
  if (job.status === "deleted") throw new HoldfastError("job_inactive", "The job has been deleted.");
  if (job.deletion) beginReprieve(context, job.deletion.requested_at, actor);
  records.updateJob({ status, deletion: null });
  restartRetention(context);
  restartSchedule(context);
  replanVerify(context);
  records.audit(actor, status === "active" ? "job.unarchive" : "job.archive");
}
