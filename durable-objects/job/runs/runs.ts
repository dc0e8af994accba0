import { and, desc, eq, inArray, notInArray, type SQL, sql } from "drizzle-orm";
import type { NewEvent } from "../../../core/api/schemas/events.ts";
import type { RunProgress } from "../../../core/api/schemas/runs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import type { CopyPlan } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError, notFound } from "../../../core/errors.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import { commits, type RunRecord, runs } from "../schema.ts";
import { getSnapshot } from "../snapshots/snapshots.ts";
import { cancelCleanup } from "../tasks/cleanup.ts";

/** A run, and who says that it is theirs. */
export interface RunClaim {
  runId: string;
  actor: Actor;
}

export type NewRun = Pick<RunRecord, "driver" | "options" | "started_by"> &
  Partial<
    Pick<
      RunRecord,
      | "name"
      | "node_id"
      | "target_id"
      | "format"
      | "snapshot_id"
      | "source"
      | "starter_id"
      | "idempotency_key"
      | "restarts"
    >
  >;

/** A run that writes a copy. */
export type WritingRun = RunRecord & { target_id: string; format: NonNullable<RunRecord["format"]> };

/** A client's run begins at once; any other is queued. */
export function createRun(context: Context, run: NewRun): RunRecord {
  const { records, services } = context;
  const isQueued = run.driver !== "client";
  const created = saveRun(context, {
    id: records.newId(),
    ...records.owner,
    kind: run.options.kind,
    status: isQueued ? "queued" : "running",
    waiting_for_node: false,
    dispatch_at: isQueued ? context.now() : null,
    started_at: context.now(),
    started_ms: services.clock.now(),
    last_seen_ms: services.clock.now(),
    ...{ name: null, node_id: HUB_NODE_ID, target_id: null, format: null, snapshot_id: null, source: null },
    ...{ ended_at: null, progress: null, summary: null, result: null, error: null },
    ...{ starter_id: `node/${run.node_id}`, idempotency_key: null, restarts: 0, cursor: 0, position: null },
    is_over_quota: false,
    ...run,
  });
  records.log(
    created.id,
    "info",
    isQueued ? "queued" : "started",
    `${isQueued ? "Queued" : "Started"} by ${run.started_by}.`,
    { ...run.source },
  );
  return created;
}

export function getRun({ records }: Context, runId: string): RunRecord {
  const run = records.runs.get(runId);
  if (!run) throw notFound("The run");
  return run;
}

/** Only whoever started a run, or the node that it was given to, can add to it or end it. */
export function claimRun(context: Context, { runId, actor }: RunClaim): RunRecord {
  const run = getRun(context, runId);
  if (run.starter_id !== starterId(actor))
    throw new HoldfastError("forbidden", "This run was started by someone else.");
  return run;
}

/** Renews the run's lease. A client's interrupted run goes on, since its commit checks every block anyway. */
export function continueRun(context: Context, claim: RunClaim): RunRecord {
  const { sql, records, services } = context;
  const run = { ...claimRun(context, claim), last_seen_ms: services.clock.now() };
  if (run.status === "running") {
    sql.exec("update runs set last_seen_ms = ? where id = ?", run.last_seen_ms, run.id);
    return run;
  }
  // The order reached the node although its answer did not come back.
  if (run.status === "queued" && run.waiting_for_node)
    return saveRun(context, { ...run, status: "running", waiting_for_node: false, dispatch_at: null });
  if (run.status === "interrupted" && run.driver === "client") {
    requireActiveJob(context);
    if (cancelCleanup(context, run)) {
      records.log(run.id, "info", "resumed", "The client returned, and the run goes on.");
      return saveRun(context, { ...run, status: "running", ended_at: null, error: null });
    }
  }
  throw new HoldfastError(
    "run_closed",
    `The run has ended (${run.status}${run.error ? `: ${run.error}` : ""}). Start a new one.`,
    { details: { status: run.status } },
  );
}

export function reportProgress(context: Context, claim: RunClaim, progress: RunProgress): void {
  context.records.runs.save({ ...continueRun(context, claim), progress });
}

/** Also just after the run has ended, since an agent's after command reports then. */
export function logEvents(context: Context, claim: RunClaim, events: NewEvent[]): void {
  const run = claimRun(context, claim);
  if (context.now() - (run.ended_at ?? context.now()) > HOUR)
    throw new HoldfastError("run_closed", "The run has ended.");
  for (const { level, kind, message } of events) context.records.log(run.id, level, kind, message);
}

export function isWriting(run: RunRecord): run is WritingRun {
  return (
    (run.kind === "backup" || run.kind === "replication") && run.target_id !== null && run.format !== null
  );
}

export function writingRun(run: RunRecord, layout?: "chunks" | "folder"): WritingRun {
  if (!isWriting(run)) throw new HoldfastError("conflict", `A ${run.kind} run stores nothing.`);
  if (layout && (run.format === "chunked_v1") !== (layout === "chunks"))
    throw new HoldfastError("conflict", `This run writes ${run.format}.`);
  return run;
}

/** The snapshot that the run's copy is of. It names the copy's manifest or folder. */
export function subjectOf(run: RunRecord): string {
  return run.snapshot_id ?? run.id;
}

export function copyPlanOf(context: Context, run: WritingRun): CopyPlan {
  const { target_id, format, job_id, options } = run;
  const own = options.kind === "backup" ? options : undefined;
  const { name, source, started_at, tiers, expires_at } = own
    ? {
        ...run,
        started_at: own.time_at ?? run.started_at,
        tiers: own.tiers ?? [],
        expires_at: own.expires_at ?? null,
      }
    : getSnapshot(context, subjectOf(run));
  const identity = {
    job_id,
    job_name: context.records.job().name,
    run_id: subjectOf(run),
    name,
    started_at,
    source,
    tiers,
    expires_at,
  };
  return { target_id, format, identity };
}

/** For a search among open runs. The plus sign keeps SQLite from reading every run of that kind instead. */
export function isOfKind(kind: RunRecord["kind"]): SQL {
  return sql`+${runs.kind} = ${kind}`;
}

/** Queued or running, and not past the point where their commit was accepted. */
export function openRuns(context: Context, condition?: SQL): RunRecord[] {
  const { db, records } = context;
  const isCommitting = db.select({ id: commits.run_id }).from(commits);
  return records.runs.where(
    and(inArray(runs.status, ["queued", "running"]), notInArray(runs.id, isCommitting), condition),
  );
}

/** Also notes, on the job, its newest backup. */
export function saveRun({ db, records, now }: Context, run: RunRecord): RunRecord {
  records.runs.save(run);
  const job = records.job();
  const newest = db.select().from(runs).where(eq(runs.kind, "backup")).orderBy(desc(runs.id)).limit(1).get();
  const isFailure = run.id === newest?.id && (run.status === "failed" || run.status === "interrupted");
  records.updateJob({
    ...(newest && { last_run_at: newest.started_at, last_run_status: newest.status }),
    ...(isFailure && { last_outcome: "failed" }),
    pruning_due_at: job.pruning_due_at ?? now() + DAY,
  });
  return run;
}

export function requireActiveJob({ records }: Context): void {
  const { status } = records.job();
  if (status !== "active")
    throw new HoldfastError(
      "job_inactive",
      `The job is ${status === "deleting" ? "being deleted" : status}, so it takes no backups.`,
    );
}

export function starterId(actor: Actor): string {
  return `${actor.type}/${actor.id}`;
}
