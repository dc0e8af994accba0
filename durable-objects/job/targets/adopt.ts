import { and, eq, or } from "drizzle-orm";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import type { FolderFinding, TargetHandle } from "../../../core/targets/handle.ts";
import type { Context } from "../context.ts";
import { saveRun, subjectOf } from "../runs/runs.ts";
import { type RunRecord, runs } from "../schema.ts";
import { addCopy, addSnapshot } from "../snapshots/adding.ts";
import { copiesOf, copyId, getSnapshot, isGone } from "../snapshots/snapshots.ts";
import { cancelCleanup } from "../tasks/cleanup.ts";
import { findTask } from "../tasks/tasks.ts";

const ADOPTIONS_PER_SCAN = 500;
const RUN_ID = /^[\w-]{1,64}$/;

/** Takes in the complete backups among `names` that the catalog lacks, with their locks. */
export async function adoptFolders(
  context: Context,
  target: TargetHandle,
  names: string[],
  scan: TargetScan,
): Promise<void> {
  const { records, transact } = context;
  const isLacking = (name: string): boolean => {
    const copy = records.copies.get(copyId(name, scan.target_id));
    return (
      !copy ||
      isGone(copy) ||
      (copy.status === "error" && copy.damage !== null && !findTask(context, "delete", name, scan.target_id))
    );
  };
  for (const name of names.filter(isLacking).sort()) {
    scan.has_more = scan.adopted.length >= ADOPTIONS_PER_SCAN;
    if (scan.has_more) return;
    const found =
      RUN_ID.test(name) && name !== "latest"
        ? await target.inspectFolder(records.owner.job_id, name)
        : undefined;
    if (
      found?.state === "complete" &&
      transact(() => isLacking(name) && adopt(context, scan.target_id, found))
    )
      scan.adopted.push(name);
    else if (!scan.damaged.includes(name)) scan.unknown.push(name);
  }
}

function adopt(
  context: Context,
  target_id: string,
  { manifest, stored_bytes, locked }: FolderFinding & { state: "complete" },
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
  if (earlier && !isGone(earlier)) records.addUsage({ stored_bytes: -earlier.own_bytes });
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
