// Which changes of runs and tasks are news, and which only repeat what was already said.
import { and, eq, gt, ne } from "drizzle-orm";
import { DELETE_ALERT_WINDOW } from "../../../core/margins.ts";
import type { Context } from "../context.ts";
import { backoffs, type RunRecord, type TaskRecord, tasks } from "../schema.ts";
import { targetOf } from "../targets/targets.ts";
import { raiseAlert } from "./raise.ts";

/** For a run that no other takes over from. Call before a replication's failure is noted. */
export function alertFailedRun(context: Context, { id, kind, status, target_id, error }: RunRecord): void {
  // Each retry of a replication is a run of its own, and its target is backed off until one succeeds.
  const isRetry =
    kind === "replication" &&
    (status === "interrupted" || context.records.job().replication_error !== null) &&
    context.db
      .select()
      .from(backoffs)
      .where(and(eq(backoffs.work, "replication"), eq(backoffs.target_id, target_id ?? "")))
      .get();
  if (isRetry) return;
  raiseAlert(context, "run_failed", `The ${kind} failed: ${error ?? "its client gave no reason."}`, {
    run_id: id,
    details: { run_kind: kind, target_id },
  });
}

/** After a failed attempt. One broken target stops all of its deletes, and they share an alert. */
export function alertStoppedDelete(context: Context, running: TaskRecord, failed: TaskRecord): void {
  const { id, kind, status, run_id, target_id, last_error, last_error_kind } = failed;
  if (kind !== "delete" || (status !== "blocked" && status !== "abandoned")) return;
  const wasBlocked = running.last_error_kind === "auth" || running.last_error_kind === "config";
  if (status === "blocked" && wasBlocked) return;
  const isAlike = and(
    ...[ne(tasks.id, id), eq(tasks.kind, kind), eq(tasks.status, status), eq(tasks.target_id, target_id)],
    eq(tasks.last_error_kind, last_error_kind ?? "unknown"),
    gt(tasks.updated_at, context.now() - DELETE_ALERT_WINDOW),
  );
  if (context.db.select({ id: tasks.id }).from(tasks).where(isAlike).limit(1).get()) return;
  const { name } = targetOf(context, target_id).description;
  const state = status === "blocked" ? "is blocked" : "was given up";
  raiseAlert(
    context,
    `delete_${status}`,
    `Deleting the snapshot ${run_id} from ${name} ${state}: ${last_error}`,
    {
      run_id,
      details: { task_id: id, target_id, error_kind: last_error_kind },
    },
  );
}
