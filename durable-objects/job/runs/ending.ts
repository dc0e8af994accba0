import { eq } from "drizzle-orm";
import type { RunResult } from "../../../core/api/schemas/runs.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { MAX_RUN_RESTARTS, MAX_VOLUME_RETRIES, RETRY_DELAY, RUN_LEASE } from "../../../core/margins.ts";
import { backoffDelay } from "../../../core/tasks/transitions.ts";
import { isoTime } from "../../../core/time.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import { alertFailedRun } from "../alerts/causes.ts";
import type { Chore, Context } from "../context.ts";
import { noteReplicationFailure } from "../replication/queue.ts";
import { type RunRecord, runs } from "../schema.ts";
import { releaseLease } from "../snapshots/reading.ts";
import { queueCleanup } from "../tasks/cleanup.ts";
import { claimRun, createRun, getRun, isWriting, openRuns, type RunClaim, saveRun } from "./runs.ts";

export function endUnfinished(
  context: Context,
  run: RunRecord,
  status: "failed" | "cancelled" | "interrupted",
  error: string | null,
  { isTakenOver = false } = {},
): void {
  const ended = saveRun(context, {
    ...run,
    status,
    error,
    ended_at: context.now(),
    waiting_for_node: false,
    dispatch_at: null,
  });
  context.records.log(
    run.id,
    status === "failed" ? "error" : "warn",
    status,
    error ?? `The run was ${status}.`,
  );
  if (isWriting(ended)) queueCleanup(context, ended);
  if (run.snapshot_id !== null && context.records.snapshots.get(run.snapshot_id))
    releaseLease(context, run.snapshot_id, run.id);
  if (status !== "cancelled" && run.status !== "interrupted" && !isTakenOver) alertFailedRun(context, ended);
  if (run.kind === "replication" && run.status !== "interrupted") noteReplicationFailure(context, ended);
}

export function isOpen(context: Context, run: RunRecord): boolean {
  return openRuns(context, eq(runs.id, run.id)).length > 0;
}

/** A commit that was accepted is finished whatever its client believes. */
export function abortRun(
  context: Context,
  claim: RunClaim,
  outcome: { status: "failed" | "cancelled"; error?: string; error_code?: string },
): void {
  const { status, error = null, error_code } = outcome;
  const run = claimRun(context, claim);
  if (!isOpen(context, run) && run.status !== "interrupted") return;
  const isOnNode = run.driver === "node" && run.status !== "interrupted";
  // A repeat of the report that had the run queued again.
  if (isOnNode && run.status === "queued" && !run.waiting_for_node) return;
  // An agent cancels by itself only when it is stopped, and takes the work up again when it returns.
  if (isOnNode && status === "cancelled") loseAgent(context, run, "The agent was stopped.");
  else if (
    !(isOnNode && error_code === "S3_ACCESS_ERROR" && retryVolumeRun(context, run, error ?? error_code))
  )
    endUnfinished(context, run, status, error);
}

export function isVolumeRun({ format, options }: RunRecord): boolean {
  return format === "volume_v1" || "is_volume" in options;
}

/** The run itself is queued again: so it keeps its key, and stays open, which keeps cleanup off that key. */
function retryVolumeRun(context: Context, run: RunRecord, cause: string): boolean {
  if (!isVolumeRun(run) || run.restarts >= MAX_VOLUME_RETRIES) return false;
  const restarts = run.restarts + 1;
  const dispatch_at = context.now() + backoffDelay(RETRY_DELAY, restarts, context.services.random());
  saveRun(context, { ...run, status: "queued", waiting_for_node: false, restarts, dispatch_at });
  context.records.log(run.id, "warn", "retrying", `${cause} It is tried again at ${isoTime(dispatch_at)}.`, {
    next_attempt_at: dispatch_at,
  });
  return true;
}

/** Ends a run that stores nothing. */
export function finishRun(
  context: Context,
  claim: RunClaim,
  result: RunResult,
  error: string | undefined,
): void {
  const run = claimRun(context, claim);
  if (isWriting(run)) throw new HoldfastError("conflict", `A ${run.kind} run ends with its commit.`);
  endWithResult(context, run, result, error);
}

export function endWithResult(
  context: Context,
  run: RunRecord,
  result: RunResult,
  error: string | undefined,
): void {
  if (!isOpen(context, run)) return;
  if (error !== undefined) {
    endUnfinished(context, { ...run, result }, "failed", error);
    return;
  }
  saveRun(context, {
    ...run,
    status: "succeeded",
    result,
    ended_at: context.now(),
    waiting_for_node: false,
    dispatch_at: null,
  });
  context.records.log(run.id, "info", "succeeded", `The ${run.kind} is done.`, result);
  if (run.driver === "hub" && run.snapshot_id !== null) releaseLease(context, run.snapshot_id, run.id);
}

/** Whoever drives the run also learns of it at their next report. */
export async function cancelRun(context: Context, runId: string, actor: Actor): Promise<void> {
  const run = getRun(context, runId);
  if (run.status === "cancelled") return;
  if (!isOpen(context, run)) throw new HoldfastError("conflict", "The run has already ended.");
  context.transact(() => {
    endUnfinished(context, run, "cancelled", `Cancelled by ${actor.label}.`);
    context.records.audit(actor, "run.cancel", { subject: runId });
  });
  if (run.driver === "node" && run.status === "running")
    await context.services.cancelOnNode(run.node_id, runId).catch(() => {});
}

/** Interrupts a node's run, and queues another in its place. Replications come again from their own queue. */
export function loseAgent(context: Context, run: RunRecord, cause: string): void {
  if (retryVolumeRun(context, run, cause)) return;
  const isWanted =
    run.kind !== "replication" && (run.kind !== "backup" || context.records.job().status === "active");
  const isRepeated = isWanted && run.restarts < MAX_RUN_RESTARTS;
  endUnfinished(context, run, "interrupted", cause, { isTakenOver: isRepeated });
  if (!isRepeated) return;
  const { driver, started_by, name, node_id, target_id, snapshot_id } = run;
  const options =
    run.options.kind === "backup" && run.options.scheduled_for
      ? { ...run.options, scheduled_for: "start" as const }
      : run.options;
  const next = createRun(context, {
    driver,
    options,
    started_by,
    name,
    node_id,
    target_id,
    snapshot_id,
    restarts: run.restarts + 1,
  });
  context.records.log(run.id, "info", "requeued", `The run ${next.id} takes its place.`, { run_id: next.id });
}

export function runExpiry(context: Context): Chore {
  const leased = (): RunRecord[] =>
    openRuns(context, eq(runs.status, "running")).filter((run) => run.driver !== "hub");
  const expiryOf = (run: RunRecord): number => Math.ceil(run.last_seen_ms / 1000) + RUN_LEASE;
  return {
    name: "run expiry",
    dueAt: () => Math.min(...leased().map(expiryOf)),
    step: () =>
      context.transact(() => {
        for (const run of leased().filter((candidate) => expiryOf(candidate) <= context.now())) {
          if (run.driver === "node") loseAgent(context, run, "The agent stopped reporting.");
          else endUnfinished(context, run, "interrupted", "The client stopped reporting.");
        }
      }),
  };
}
