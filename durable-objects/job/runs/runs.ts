import { and, desc, eq, lte, min, notInArray, type SQL } from "drizzle-orm";
import type { RunProgress, RunSource, RunStatus } from "../../../core/api/schemas/runs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import { HoldfastError, notFound } from "../../../core/errors.ts";
import { RUN_LEASE } from "../../../core/margins.ts";
import { DAY } from "../../../core/time.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Chore, Context } from "../context.ts";
import { commits, type RunRecord, runs } from "../schema.ts";
import { cancelCleanup, queueCleanup } from "../tasks/cleanup.ts";

/** A run, and who says that it is theirs. */
export interface RunClaim {
  runId: string;
  actor: Actor;
}

export interface RunRequest {
  actor: Actor;
  name?: string;
  source?: RunSource;
  time_at?: number;
  idempotency_key?: string;
}

export function startRun(
  context: Context,
  { actor, name, source, time_at, idempotency_key }: RunRequest,
): { run_id: string } {
  const { records, services } = context;
  const starter_id = starterId(actor);
  const [repeated] = idempotency_key
    ? records.runs.where(and(eq(runs.idempotency_key, idempotency_key), eq(runs.starter_id, starter_id)))
    : [];
  if (repeated) return { run_id: repeated.id };
  requireActiveJob(context);
  const run = saveRun(context, {
    id: records.newId(),
    ...records.owner,
    kind: "backup",
    name: name ?? null,
    status: "running",
    node_id: HUB_NODE_ID,
    source: source ?? null,
    started_by: actor.label,
    started_at: context.now(),
    ended_at: null,
    progress: null,
    summary: null,
    error: null,
    starter_id,
    idempotency_key: idempotency_key ?? null,
    time_at: time_at ?? null,
    started_ms: services.clock.now(),
    last_seen_ms: services.clock.now(),
  });
  records.log(run.id, "info", "started", `Started by ${actor.label}.`, { ...source });
  if (time_at !== undefined) records.audit(actor, "run.backdate", { subject: run.id, details: { time_at } });
  return { run_id: run.id };
}

/** Only whoever started a run can add to it or end it. */
export function claimRun({ records }: Context, { runId, actor }: RunClaim): RunRecord {
  const run = records.runs.get(runId);
  if (!run) throw notFound("The run");
  if (run.starter_id !== starterId(actor))
    throw new HoldfastError("forbidden", "This run was started by someone else.");
  return run;
}

/** Renews the run's lease. An interrupted run goes on, since its commit checks every block anyway. */
export function continueRun(context: Context, claim: RunClaim): RunRecord {
  const { db, records, services } = context;
  const run = { ...claimRun(context, claim), last_seen_ms: services.clock.now() };
  if (run.status === "running") {
    db.update(runs).set({ last_seen_ms: run.last_seen_ms }).where(eq(runs.id, run.id)).run();
    return run;
  }
  if (run.status !== "interrupted") {
    throw new HoldfastError(
      "run_closed",
      `The run has ended (${run.status}${run.error ? `: ${run.error}` : ""}). Start a new backup.`,
    );
  }
  requireActiveJob(context);
  cancelCleanup(context, run.id);
  records.log(run.id, "info", "resumed", "The client returned, and the run goes on.");
  return saveRun(context, { ...run, status: "running", ended_at: null, error: null });
}

export function reportProgress(context: Context, claim: RunClaim, progress: RunProgress): void {
  context.records.runs.save({ ...continueRun(context, claim), progress });
}

export function abortRun(
  context: Context,
  claim: RunClaim,
  status: "failed" | "cancelled",
  error?: string,
): void {
  const run = claimRun(context, claim);
  // A commit that was accepted is finished whatever its client believes.
  const isCommitting =
    context.db.select().from(commits).where(eq(commits.run_id, run.id)).get() !== undefined;
  if (isCommitting || (run.status !== "running" && run.status !== "interrupted")) return;
  endUnfinished(context, run, status, error ?? null);
}

export function endUnfinished(
  context: Context,
  run: RunRecord,
  status: Exclude<RunStatus, "running" | "succeeded">,
  error: string | null,
): void {
  saveRun(context, { ...run, status, ended_at: context.now(), error });
  context.records.log(
    run.id,
    status === "failed" ? "error" : "warn",
    status,
    error ?? `The run was ${status}.`,
  );
  queueCleanup(context, run);
}

/** Running, and not past the point where their commit was accepted. */
export function openRuns(context: Context, condition?: SQL): RunRecord[] {
  return context.records.runs.where(and(isOpen(context), condition));
}

export function runExpiry(context: Context): Chore {
  const { db, services, transact } = context;
  return {
    name: "run expiry",
    dueAt() {
      const lastSeen = db
        .select({ at: min(runs.last_seen_ms) })
        .from(runs)
        .where(isOpen(context))
        .get()?.at;
      return lastSeen ? Math.ceil(lastSeen / 1000) + RUN_LEASE : undefined;
    },
    step: () =>
      transact(() => {
        for (const run of openRuns(
          context,
          lte(runs.last_seen_ms, services.clock.now() - RUN_LEASE * 1000),
        )) {
          endUnfinished(context, run, "interrupted", "The client stopped reporting.");
        }
      }),
  };
}

/** Also notes, on the job, its newest run. */
export function saveRun({ db, records, now }: Context, run: RunRecord): RunRecord {
  records.runs.save(run);
  const job = records.job();
  const newest = db.select().from(runs).orderBy(desc(runs.id)).limit(1).get() ?? run;
  records.updateJob({
    last_run_at: newest.started_at,
    last_run_status: newest.status,
    last_success_at: run.status === "succeeded" ? now() : job.last_success_at,
    pruning_due_at: job.pruning_due_at ?? now() + DAY,
  });
  return run;
}

function isOpen({ db }: Context): SQL | undefined {
  return and(
    eq(runs.status, "running"),
    notInArray(runs.id, db.select({ id: commits.run_id }).from(commits)),
  );
}

function requireActiveJob({ records }: Context): void {
  const { status } = records.job();
  if (status !== "active")
    throw new HoldfastError(
      "job_inactive",
      `The job is ${status === "deleting" ? "being deleted" : status}, so it takes no backups.`,
    );
}

function starterId(actor: Actor): string {
  return `${actor.type}/${actor.id}`;
}
