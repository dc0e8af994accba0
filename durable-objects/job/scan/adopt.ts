import { and, eq, or } from "drizzle-orm";
import { HUB_NODE_ID, LATEST } from "../../../core/api/schemas/snapshots.ts";
import type { FolderManifest } from "../../../core/folder/layout.ts";
import type { Manifest } from "../../../core/format/manifest.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { isRunName } from "../../../core/targets/run-folder.ts";
import type { Context } from "../context.ts";
import { saveRun, subjectOf } from "../runs/runs.ts";
import { type RunRecord, runs } from "../schema.ts";
import { addCopy, addSnapshot } from "../snapshots/adding.ts";
import { copiesOf, copyId, getSnapshot, isGone } from "../snapshots/snapshots.ts";
import { markSidecarsStale } from "../targets/sidecars.ts";
import { cancelCleanup } from "../tasks/cleanup.ts";
import { findTask } from "../tasks/tasks.ts";

export function isAdoptableName(name: string): boolean {
  return isRunName(name) && name !== LATEST;
}

export function isLacking(context: Context, targetId: string, runId: string): boolean {
  const copy = context.records.copies.get(copyId(runId, targetId));
  return (
    !copy ||
    isGone(copy) ||
    (copy.status === "error" && copy.damage !== null && !findTask(context, "delete", runId, targetId))
  );
}

/** Takes in the folder of that name, with its lock, if it is a complete backup. An encrypted job has none. */
export async function adoptFolder(
  context: Context,
  target: TargetHandle,
  targetId: string,
  name: string,
): Promise<boolean> {
  const { records, transact } = context;
  if (!isAdoptableName(name) || records.job().encryption) return false;
  const found = await target.inspectFolder(records.owner.job_id, name);
  return (
    found.state === "complete" &&
    transact(() => isLacking(context, targetId, name) && adopt(context, targetId, found))
  );
}

export function adopt(
  context: Context,
  target_id: string,
  {
    manifest,
    stored_bytes,
    locked,
  }: { manifest: FolderManifest | Manifest; stored_bytes: number; locked: boolean },
): boolean {
  const { records } = context;
  const { run_id, format } = manifest;
  const known = records.snapshots.get(run_id);
  if (known && known.root !== manifest.root) return false;
  const writers = records.runs.where(
    and(or(eq(runs.id, run_id), eq(runs.snapshot_id, run_id)), eq(runs.target_id, target_id)),
  );
  if (
    !takeFromWriters(
      context,
      writers.filter((run) => run.format !== null && subjectOf(run) === run_id),
    )
  )
    return false;

  if (!known) addSnapshot(context, manifest);
  const all = copiesOf(context, run_id);
  const earlier = all.find((copy) => copy.target_id === target_id);
  if (earlier && !isGone(earlier)) records.addUsage({ stored_bytes: -earlier.own_bytes, target_id });
  const isReplica =
    records.job().replicas.some((replica) => replica.target_id === target_id) ||
    all.some((copy) => copy.role === "primary" && !isGone(copy));
  addCopy(context, {
    run_id,
    target_id,
    format,
    node_id: HUB_NODE_ID,
    role: earlier?.role ?? (isReplica ? "replica" : "primary"),
    own_bytes: stored_bytes,
  });
  const snapshot = getSnapshot(context, run_id);
  if (locked && snapshot.pinned_at === null) {
    records.snapshots.save({ ...snapshot, pinned_at: context.now(), pinned_by: "a lock on the target" });
    markSidecarsStale(context, run_id, target_id);
  }
  const succeededAt = Math.min(manifest.ended_at, context.now());
  if (succeededAt > (records.job().last_success_at ?? 0)) records.updateJob({ last_success_at: succeededAt });
  const run = records.runs.get(run_id);
  if (run && run.status !== "succeeded")
    saveRun(context, { ...run, status: "succeeded", error: null, summary: manifest.summary });
  return true;
}

/** False while a run is writing the folder, or once the cleanup of its last writer may have thinned it. */
function takeFromWriters(context: Context, writers: RunRecord[]): boolean {
  if (writers.some((run) => run.status === "queued" || run.status === "running")) return false;
  const last = writers.sort((left, right) => (left.id < right.id ? -1 : 1)).at(-1);
  // A chunked run's cleanup only drops that run's holds, which nothing else would.
  return !last || last.status === "succeeded" || last.format === "chunked_v1" || cancelCleanup(context, last);
}
