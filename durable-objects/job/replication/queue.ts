import { and, eq, inArray, isNotNull } from "drizzle-orm";
import type { Replica } from "../../../core/plan/schema.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { createRun, isOfKind } from "../runs/runs.ts";
import { type CopyRecord, type RunRecord, runs, stragglers, tasks, wantedReplicas } from "../schema.ts";
import { copiesOf } from "../snapshots/snapshots.ts";
import { backOff, clearBackoff, forEachTarget } from "../targets/backoff.ts";
import { targetOf } from "../targets/targets.ts";
import { hastenCleanups } from "../tasks/cleanup.ts";

const WORK = "replication";
/** A pass fills the queue again once it is shorter than `BACKLOG`. */
const MAX_WANTED = 200;
const BACKLOG = 20;

export interface WantedReplica {
  run_id: string;
  target_id: string;
}

/** Replaces what is wanted, and remembers which of those have failed before. */
export function wantReplicas({ db }: Context, wanted: WantedReplica[], limit = MAX_WANTED): void {
  const keyOf = ({ run_id, target_id }: WantedReplica): string => `${run_id}/${target_id}`;
  const earlier = new Map(
    db
      .select()
      .from(wantedReplicas)
      .all()
      .map((row) => [keyOf(row), row]),
  );
  const counts = new Map<string, number>();
  for (const replica of wanted) {
    const position = counts.get(replica.target_id) ?? 0;
    if (position >= limit) continue;
    counts.set(replica.target_id, position + 1);
    if (!earlier.delete(keyOf(replica)))
      db.insert(wantedReplicas)
        .values({ ...replica, position })
        .run();
  }
  for (const stale of earlier.values()) db.delete(wantedReplicas).where(isEntry(stale)).run();
}

/** Whether the run's target has so many replicas still to come that the queue needs no filling yet. */
export function hasBacklog({ db }: Context, { kind, target_id }: RunRecord): boolean {
  if (kind !== "replication" || target_id === null) return false;
  const wanted = db.select().from(wantedReplicas).where(eq(wantedReplicas.target_id, target_id));
  return wanted.limit(BACKLOG).all().length === BACKLOG;
}

export function noteReplicationSuccess(context: Context, run: RunRecord & { target_id: string }): void {
  context.db
    .delete(wantedReplicas)
    .where(isEntry({ run_id: run.snapshot_id ?? "", target_id: run.target_id }))
    .run();
  clearBackoff(context, WORK, run.target_id);
  if (context.records.job().replication_error !== null)
    context.records.updateJob({ replication_error: null });
  hastenCleanups(
    context,
    (earlier) =>
      earlier.snapshot_id === run.snapshot_id &&
      earlier.format === "chunked_v1" &&
      earlier.target_id === run.target_id,
  );
}

export function noteReplicationFailure(
  context: Context,
  { snapshot_id, target_id, status, error }: RunRecord,
): void {
  if (snapshot_id === null || target_id === null) return;
  context.sql.exec(
    "update wanted_replicas set failures = failures + 1 where target_id = ? and run_id = ?",
    target_id,
    snapshot_id,
  );
  backOff(context, WORK, target_id);
  if (status === "failed") context.records.updateJob({ replication_error: error });
}

export function retryReplicationNow(context: Context): void {
  for (const { target_id } of context.records.job().replicas) clearBackoff(context, WORK, target_id);
}

/** Turns what is wanted into runs, one at a time for each target. */
export function replicationQueue(context: Context): Chore {
  const { db, records, transact } = context;
  const next = (targetId: string): WantedReplica | undefined => {
    const wanted = db
      .select()
      .from(wantedReplicas)
      .where(eq(wantedReplicas.target_id, targetId))
      .orderBy(wantedReplicas.failures, wantedReplicas.position)
      .limit(1)
      .get();
    return wanted && records.job().status === "active" && !isBusy(context, wanted) ? wanted : undefined;
  };
  return forEachTarget(context, {
    name: WORK,
    keepsBackoff: true,
    dueAt: (targetId) => next(targetId) && AT_ONCE,
    step: (targetId) =>
      transact(() => {
        const wanted = next(targetId);
        const replica = records.job().replicas.find(({ target_id }) => target_id === targetId);
        if (wanted && !(replica && queueRun(context, wanted.run_id, replica)))
          db.delete(wantedReplicas).where(isEntry(wanted)).run();
      }),
  });
}

/** Also while an earlier try's folder may be being removed, since the next try writes to the same one. */
function isBusy({ db }: Context, { run_id, target_id }: WantedReplica): boolean {
  const isReplication = and(isOfKind("replication"), eq(runs.target_id, target_id));
  if (
    db
      .select({ id: runs.id })
      .from(runs)
      .where(and(inArray(runs.status, ["queued", "running"]), isReplication))
      .get()
  )
    return true;
  const isRemoving = and(
    eq(stragglers.target_id, target_id),
    eq(stragglers.run_id, run_id),
    eq(stragglers.kind, "removal"),
  );
  if (db.select().from(stragglers).where(isRemoving).get()) return true;
  const cleanups = db
    .select({ format: runs.format })
    .from(tasks)
    .crossJoin(runs)
    .where(
      and(
        isNotNull(tasks.next_attempt_at),
        eq(tasks.kind, "cleanup"),
        eq(runs.id, tasks.run_id),
        isReplication,
        eq(runs.snapshot_id, run_id),
      ),
    )
    .all();
  return cleanups.some(({ format }) => format !== "chunked_v1");
}

/** False when there is nothing to copy from, or no longer any need. */
function queueRun(context: Context, snapshot_id: string, { target_id, format }: Replica): boolean {
  const all = copiesOf(context, snapshot_id);
  const rank = (copy: CopyRecord): number =>
    Number(copy.artifact_format !== "chunked_v1") * 2 + Number(copy.role !== "primary");
  const [source] = all
    .filter((copy) => copy.status === "present" && copy.damaged_at === null)
    .sort((left, right) => rank(left) - rank(right));
  if (!source || all.some((copy) => copy.target_id === target_id && copy.status !== "missing")) return false;

  const run = {
    options: { kind: "replication" as const, source_target_id: source.target_id },
    started_by: "replication",
    snapshot_id,
    target_id,
    format,
  };
  // Blocks are copied as they are. A change of format reads and writes every file, which takes an agent.
  if (format === "chunked_v1" && source.artifact_format === "chunked_v1") {
    createRun(context, { ...run, driver: "hub", starter_id: "hub" });
    return true;
  }
  const node_id = converterOf(context, source.target_id, target_id);
  if (node_id === undefined) {
    context.records.updateJob({
      replication_error: `Copying ${source.artifact_format} to ${format} takes an agent, and this job has none.`,
    });
    return false;
  }
  createRun(context, { ...run, driver: "node", node_id });
  return true;
}

/** The node that can read one target's copy and write it in another format. */
export function converterOf(context: Context, from: string, to: string): string | undefined {
  return (
    targetOf(context, to).node_id ?? targetOf(context, from).node_id ?? context.records.job().source?.node_id
  );
}

function isEntry({ run_id, target_id }: WantedReplica): ReturnType<typeof and> {
  return and(eq(wantedReplicas.target_id, target_id), eq(wantedReplicas.run_id, run_id));
}
