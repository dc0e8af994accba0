import { and, eq, or } from "drizzle-orm";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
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
import { cancelCleanup } from "../tasks/cleanup.ts";
import { findTask } from "../tasks/tasks.ts";

const ADOPTIONS_PER_SCAN = 500;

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

/** Takes in the complete backups among `names` that the catalog lacks, with their locks. */
export async function adoptFolders(
  context: Context,
  target: TargetHandle,
  names: string[],
  scan: TargetScan,
): Promise<void> {
  const { records, transact } = context;
  for (const name of names.filter((name) => isLacking(context, scan.target_id, name)).sort()) {
    scan.has_more ||= scan.adopted.length >= ADOPTIONS_PER_SCAN;
    if (scan.has_more) return;
    const found = isAdoptableName(name) ? await target.inspectFolder(records.owner.job_id, name) : undefined;
    if (
      found?.state === "complete" &&
      transact(() => isLacking(context, scan.target_id, name) && adopt(context, scan.target_id, found))
    )
      scan.adopted.push(name);
    else if (!scan.damaged.includes(name)) scan.unknown.push(name);
  }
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
  const earlier = copiesOf(context, run_id).find((copy) => copy.target_id === target_id);
  if (earlier && !isGone(earlier)) records.addUsage({ stored_bytes: -earlier.own_bytes, target_id });
  const isReplica = records.job().replicas.some((replica) => replica.target_id === target_id);
  addCopy(context, {
    run_id,
    target_id,
    format,
    node_id: HUB_NODE_ID,
    role: earlier?.role ?? (isReplica ? "replica" : "primary"),
    own_bytes: stored_bytes,
  });
  const snapshot = getSnapshot(context, run_id);
  if (locked && snapshot.pinned_at === null)
    records.snapshots.save({ ...snapshot, pinned_at: context.now(), pinned_by: "a lock on the target" });
  const run = records.runs.get(run_id);
  if (run && run.status !== "succeeded")
    saveRun(context, { ...run, status: "succeeded", error: null, summary: manifest.summary });
  return true;
}

/** False while a run is writing the folder, or once the cleanup of its last writer may have thinned it. */
function takeFromWriters(context: Context, writers: RunRecord[]): boolean {
  if (writers.some((run) => run.status === "queued" || run.status === "running")) return false;
  const last = writers.sort((left, right) => (left.id < right.id ? -1 : 1)).at(-1);
  return !last || last.status === "succeeded" || cancelCleanup(context, last);
}
