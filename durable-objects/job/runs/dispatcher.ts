import { and, eq } from "drizzle-orm";
import { HoldfastError, hasCode, messageOf } from "../../../core/errors.ts";
import { NODE_RECHECK } from "../../../core/margins.ts";
import type { Chore, Context } from "../context.ts";
import { type RunRecord, runs } from "../schema.ts";
import { takeLease } from "../snapshots/reading.ts";
import { checkTargetInPlace, targetOf, targetsOwnedBy } from "../targets/targets.ts";
import { endUnfinished, isOpen } from "./ending.ts";
import { getRun, isOfKind, openRuns, requireActiveJob, saveRun } from "./runs.ts";
import { claimDueTiers } from "./scheduler.ts";
import { workOf } from "./work.ts";

/** Between two tries at a node that is connected but did not answer. */
const RETRY_SECONDS = 5;

/** Starts queued runs, each when its nodes are online. An agent's backup waits for any other to end. */
export function dispatcher(context: Context): Chore {
  const startable = (): RunRecord[] => {
    const queued = openRuns(context, eq(runs.status, "queued"));
    if (queued.length === 0) return [];
    const isBackingUp =
      context.records.runs.where(and(eq(runs.status, "running"), isOfKind("backup"))).length > 0;
    return queued
      .filter((run) => run.kind !== "backup" || !isBackingUp)
      .sort(
        (left, right) => (left.dispatch_at ?? 0) - (right.dispatch_at ?? 0) || (left.id < right.id ? -1 : 1),
      );
  };
  return {
    name: "dispatch",
    dueAt: () => startable()[0]?.dispatch_at,
    async step() {
      const [run] = startable();
      if (run)
        await dispatch(context, run).catch((error: unknown) =>
          context.transact(() => failOrWait(context, run.id, error)),
        );
    },
  };
}

/** A node that went away is no failure: the run goes back to the queue. */
export function failOrWait(context: Context, runId: string, error: unknown): void {
  const run = getRun(context, runId);
  if (!isOpen(context, run)) return;
  if (hasCode(error, "node_offline")) waitForNode(context, run, RETRY_SECONDS);
  else endUnfinished(context, run, "failed", messageOf(error).slice(0, 2000));
}

function waitForNode(context: Context, run: RunRecord, seconds: number): void {
  if (!run.waiting_for_node)
    context.records.log(run.id, "info", "waiting", "Waiting for node: it is offline.");
  saveRun(context, {
    ...run,
    status: "queued",
    waiting_for_node: true,
    dispatch_at: context.now() + seconds,
  });
}

async function dispatch(context: Context, queued: RunRecord): Promise<void> {
  const { db, records, services, transact } = context;
  const aimed = aim(context, queued);
  // Put off before asking, so that a node's return, which makes it due again, cannot come in between.
  const recheckAt = context.now() + NODE_RECHECK;
  if (
    !(await areNodesOnline(context, aimed, () =>
      db.update(runs).set({ dispatch_at: recheckAt }).where(eq(runs.id, queued.id)).run(),
    ))
  ) {
    const run = getRun(context, queued.id);
    if (run.status === "queued")
      transact(() => waitForNode(context, run, run.dispatch_at === recheckAt ? NODE_RECHECK : 0));
    return;
  }
  if (aimed.target_id !== null && aimed.format !== null && aimed.format !== "volume_v1")
    await checkTargetInPlace(context, aimed.target_id);

  const started = transact(() => {
    const current = getRun(context, queued.id);
    if (current.status !== "queued") return undefined;
    // The job was edited, or another backup began, while the nodes were asked.
    const isBlocked =
      current.kind === "backup" &&
      openRuns(context, and(eq(runs.status, "running"), isOfKind("backup"))).length > 0;
    const [before, now] = [aimed, aim(context, current)].map((run) =>
      JSON.stringify([run.node_id, run.target_id, run.format]),
    );
    return isBlocked || before !== now
      ? void saveRun(context, { ...current, dispatch_at: context.now() })
      : begin(context, aim(context, current));
  });
  if (started?.driver !== "node") return;
  // The node's right to call the hub follows from the run's row in the catalog.
  await context.flush();
  const order = {
    job_id: started.job_id,
    job_name: records.job().name,
    encryption: records.job().encryption,
    run_id: started.id,
    work: workOf(context, started),
  };
  await services.startOnNode(started.node_id, order, targetsOwnedBy(context, started.node_id));
}

/** A backup takes its node, folder and target from the job as it is now. A volume's retry keeps its key. */
function aim(context: Context, run: RunRecord): RunRecord {
  if (run.kind !== "backup" || run.format === "volume_v1") return run;
  requireActiveJob(context);
  const { source, target_id, format } = context.records.job();
  if (!source) throw new HoldfastError("conflict", "The job no longer has a source on a node.");
  const { node_id, path } = source;
  return {
    ...run,
    node_id,
    starter_id: `node/${node_id}`,
    target_id,
    format,
    source: { client: "agent", host: node_id, path },
  };
}

async function areNodesOnline(context: Context, run: RunRecord, beforeAsking: () => void): Promise<boolean> {
  const targetIds = [run.target_id, run.options.kind === "replication" ? run.options.source_target_id : null];
  const owners = targetIds.map((targetId) =>
    targetId === null ? null : targetOf(context, targetId).node_id,
  );
  const nodeIds = [...new Set([run.driver === "node" ? run.node_id : null, ...owners])].filter(
    (nodeId) => nodeId !== null,
  );
  beforeAsking();
  const states = await Promise.all(nodeIds.map((nodeId) => context.services.watchNode(nodeId)));
  if (states.includes("revoked"))
    throw new HoldfastError("conflict", "A node that this run needs has been revoked.");
  return !states.includes("offline");
}

function begin(context: Context, run: RunRecord): RunRecord {
  const { records, services } = context;
  if (run.snapshot_id !== null && run.driver === "hub") takeLease(context, run.snapshot_id, run.id);
  records.log(run.id, "info", "started", run.driver === "hub" ? "Started." : "Handed to its node.", {
    node_id: run.node_id,
  });
  return saveRun(context, {
    ...run,
    ...claimDueTiers(context, run),
    status: "running",
    waiting_for_node: false,
    dispatch_at: null,
    started_at: context.now(),
    started_ms: services.clock.now(),
    last_seen_ms: services.clock.now(),
  });
}
