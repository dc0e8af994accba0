import { and, eq } from "drizzle-orm";
import type { RunSource } from "../../../core/api/schemas/runs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import type { CopyPlan } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError } from "../../../core/errors.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import { type RunOptions, type RunRecord, runs } from "../schema.ts";
import { openSnapshot } from "../snapshots/reading.ts";
import { checkTargetInPlace, targetOf } from "../targets/targets.ts";
import {
  copyPlanOf,
  createRun,
  type NewRun,
  openRuns,
  requireActiveJob,
  starterId,
  writingRun,
} from "./runs.ts";

const MAX_QUEUED_RUNS = 50;

type Options<Shape> = Omit<Extract<RunOptions, Shape>, "kind">;

export interface ClientRunRequest {
  actor: Actor;
  name?: string;
  source?: RunSource;
  time_at?: number;
  key_id?: string;
  idempotency_key?: string;
}

/** A backup that a command or a browser performs. */
export async function startRun(
  context: Context,
  request: ClientRunRequest,
): Promise<{ run_id: string; copy: CopyPlan }> {
  const { actor, name = null, source = null, time_at, idempotency_key = null } = request;
  const { records } = context;
  const { target_id, format } = records.job();
  requireActiveJob(context);
  requireJobKey(context, request.key_id);
  if (format === "volume_v1")
    throw new HoldfastError("conflict", "This job's volume is archived by its agent: run holdfast snapshot.");
  await checkTargetInPlace(context, target_id);
  return context.transact(() => {
    const starter_id = starterId(actor);
    let [run] = idempotency_key
      ? records.runs.where(and(eq(runs.idempotency_key, idempotency_key), eq(runs.starter_id, starter_id)))
      : [];
    if (!run) {
      requireActiveJob(context);
      const options = { kind: "backup" as const, time_at };
      run = createRun(context, {
        driver: "client",
        options,
        started_by: actor.label,
        name,
        source,
        target_id,
        format,
        starter_id,
        idempotency_key,
      });
      if (time_at !== undefined)
        records.audit(actor, "run.backdate", { subject: run.id, details: { time_at } });
    }
    return { run_id: run.id, copy: copyPlanOf(context, writingRun(run)) };
  });
}

/** So that a client which knows nothing of the key is stopped before it sends anything. */
function requireJobKey({ records }: Context, keyId: string | undefined): void {
  const { encryption } = records.job();
  if (keyId === encryption?.key_id) return;
  throw encryption
    ? new HoldfastError(
        "job_encrypted",
        "This job is encrypted, and takes only backups that are made with its key.",
      )
    : new HoldfastError("conflict", "This job is not encrypted.");
}

/** A backup by the job's agent. Its folder and target are those that the job has when it starts. */
export function queueBackup(
  context: Context,
  actor: Actor,
  request: { name?: string; expires_at?: number | null },
): { run_id: string } {
  requireActiveJob(context);
  const { source } = context.records.job();
  if (!source)
    throw new HoldfastError(
      "conflict",
      "The job has no source on a node. Give it one, or back it up with holdfast backup.",
    );
  const { name = null, expires_at = null } = request;
  if (expires_at !== null && expires_at <= context.now())
    throw new HoldfastError("invalid_request", "expires_at: must be in the future, in Unix seconds");
  return queueOnNode(context, actor, {
    options: { kind: "backup", expires_at },
    name,
    node_id: source.node_id,
  });
}

export function queueRestore(
  context: Context,
  actor: Actor,
  runId: string,
  nodeId: string,
  options: Options<{ tree_level: unknown }>,
): { run_id: string } {
  const { run_id: snapshot_id, copies } = openSnapshot(context, runId);
  const volume = copies.find(({ format }) => format === "volume_v1");
  if (volume) {
    if (options.tree_level !== 3 || options.includes.length > 0) {
      throw new HoldfastError(
        "invalid_request",
        "tree_level: a volume is restored whole, deleting what its archive lacks, so this must be 3, with no includes",
      );
    }
    if (targetOf(context, volume.target_id).node_id !== nodeId)
      throw new HoldfastError(
        "invalid_request",
        "node_id: only the node that owns the archive's target can restore it",
      );
    return queueOnNode(context, actor, {
      options: { kind: "restore", path: options.path, is_volume: true },
      node_id: nodeId,
      snapshot_id,
      target_id: volume.target_id,
    });
  }
  return queueOnNode(context, actor, {
    options: { kind: "restore", ...options },
    node_id: nodeId,
    snapshot_id,
  });
}

function queueOnNode(
  context: Context,
  actor: Actor,
  wanted: Omit<NewRun, "driver" | "started_by">,
): { run_id: string } {
  return queueOnce(context, actor, { ...wanted, driver: "node" });
}

/** Asking for what is already waiting gives that run. */
export function queueOnce(
  context: Context,
  actor: Actor,
  wanted: Omit<NewRun, "started_by">,
): { run_id: string } {
  const describe = (run: Partial<RunRecord>): string =>
    JSON.stringify([
      run.options,
      run.node_id ?? HUB_NODE_ID,
      run.name ?? null,
      run.snapshot_id ?? null,
      run.target_id ?? null,
    ]);
  const waiting = openRuns(context, eq(runs.status, "queued"));
  const same = waiting.find((run) => describe(run) === describe(wanted));
  if (same) return { run_id: same.id };
  if (waiting.length >= MAX_QUEUED_RUNS)
    throw new HoldfastError(
      "conflict",
      `${MAX_QUEUED_RUNS} runs of this job are already waiting. Cancel some, or bring their node back.`,
    );
  const run = createRun(context, { ...wanted, started_by: actor.label });
  context.records.audit(actor, `run.${run.kind}`, {
    subject: run.id,
    details: { ...wanted.options, node_id: run.node_id, snapshot_id: run.snapshot_id },
  });
  return { run_id: run.id };
}
