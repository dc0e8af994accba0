// Heals a copy from one in another format, which has no blocks in common with it: an agent replicates
// the intact copy onto the damaged one.
import { and, eq, isNotNull } from "drizzle-orm";
import { heldBy, releaseHolds, shareAllHolds } from "../chunks/holds.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { converterOf, noteReplicationSuccess } from "../replication/queue.ts";
import { endUnfinished, endWithResult } from "../runs/ending.ts";
import { createRun, isOfKind, openRuns, subjectOf, type WritingRun } from "../runs/runs.ts";
import { blocks, type CopyRecord, copies, type RunRecord } from "../schema.ts";
import { copiesOf, copyId, isGone } from "../snapshots/snapshots.ts";
import { canOpenBlocks } from "./check-packs.ts";
import { markWhole } from "./damage.ts";
import { beginMending } from "./mending.ts";
import { nextToRepair } from "./repair.ts";

const COPIES_PER_STEP = 200;

export function isRewriting({ options }: RunRecord): boolean {
  return options.kind === "replication" && options.rewrites === true;
}

/** One at a time, since each may heal many. A copy gets one try each time that it is found damaged. */
export function rewriteQueue(context: Context): Chore {
  const { db, records, transact } = context;
  const waiting = (limit: number): CopyRecord[] =>
    db.select().from(copies).where(isNotNull(copies.rewrite_at)).limit(limit).all();
  const isBusy = (): boolean =>
    openRuns(context, isOfKind("replication")).some(isRewriting) ||
    Object.keys(records.job().targets).some((targetId) => nextToRepair(context, targetId));
  return {
    name: "rewrite",
    dueAt: () => (waiting(1).length > 0 && !isBusy() ? AT_ONCE : undefined),
    step: () =>
      transact(() => {
        for (const copy of waiting(COPIES_PER_STEP)) {
          db.update(copies).set({ rewrite_at: null }).where(eq(copies.id, copy.id)).run();
          if (queueRewrite(context, copy)) return;
        }
      }),
  };
}

function queueRewrite(context: Context, copy: CopyRecord): boolean {
  const { run_id: snapshot_id, target_id, artifact_format: format } = copy;
  if (copy.status !== "present" || copy.damaged_at === null || !canOpenBlocks(context)) return false;
  const source = copiesOf(context, snapshot_id).find(
    (one) => one.status === "present" && one.damaged_at === null,
  );
  const node_id = source && converterOf(context, source.target_id, target_id);
  if (!source || node_id === undefined) return false;
  const options = { kind: "replication", source_target_id: source.target_id, rewrites: true } as const;
  createRun(context, {
    driver: "node",
    node_id,
    options,
    started_by: "healing",
    snapshot_id,
    target_id,
    format,
  });
  return true;
}

/** In place of a commit: the copy exists already. `ownBytes` is a folder's new size. */
export function recordRewrite(context: Context, run: WritingRun, ownBytes?: number): void {
  const { db, records } = context;
  const { target_id } = run;
  const copy = records.copies.get(copyId(subjectOf(run), target_id));
  if (!copy || isGone(copy)) {
    endUnfinished(context, run, "cancelled", "The copy was deleted meanwhile.");
    return;
  }
  const own_bytes = ownBytes ?? copy.own_bytes;
  records.addUsage({ stored_bytes: own_bytes - copy.own_bytes, target_id });
  const held = heldBy(context, `run/${run.id}`);
  const flawed = db
    .select({ number: blocks.number })
    .from(blocks)
    .where(and(isNotNull(blocks.flaw), eq(blocks.target_id, target_id)))
    .all();
  // The run holds a block for every chunk of the snapshot. If all are still sound, no flaw matters.
  shareAllHolds(context, `run/${run.id}`, `copy/${copy.id}`);
  releaseHolds(context, `run/${run.id}`, `copy/${copy.id}`);
  if (!flawed.some(({ number }) => held.has(number)))
    markWhole(context, { ...copy, own_bytes, cleared_until: records.job().findings });
  if (flawed.length > 0) beginMending(context);
  noteReplicationSuccess(context, run);
  endWithResult(context, run, { transfer_bytes: run.progress?.transfer_bytes ?? 0 }, undefined);
}
