// A call that failed, or whose sender was restarted, may still land, and so undo a later one. What it
// could have changed is noted, and put right once it can no longer come. Packs have their tombstones.
import { and, eq, inArray, lte, min, or, type SQL } from "drizzle-orm";
import { KEY_FILE_KEY } from "../../../core/crypto/key-file.ts";
import { encodeDocument } from "../../../core/folder/documents.ts";
import { MANIFEST_NAME } from "../../../core/folder/layout.ts";
import { manifestKey } from "../../../core/format/manifest.ts";
import { MAX_TASK_AGE, STRAGGLER_WAIT } from "../../../core/margins.ts";
import { sidecarKey } from "../../../core/targets/documents.ts";
import type { Chore, Context } from "../context.ts";
import { runs, stragglers } from "../schema.ts";
import { copyId, isGone, readableCopies } from "../snapshots/snapshots.ts";
import { forEachTarget } from "./backoff.ts";
import { openTarget } from "./targets.ts";

export type Straggler = Omit<typeof stragglers.$inferSelect, "due_at">;

/** Whether one was expected already. */
export function expectStraggler({ db, now }: Context, straggler: Straggler): boolean {
  const due = { due_at: now() + STRAGGLER_WAIT };
  if (db.update(stragglers).set(due).where(isRow(straggler)).returning().get()) return true;
  db.insert(stragglers)
    .values({ ...straggler, ...due })
    .run();
  return false;
}

/** Expects a straggler unless `call` is answered. Its caller's next transaction sets the alarm. */
export async function mayStraggle<Result>(
  context: Context,
  straggler: Straggler,
  call: () => Promise<Result>,
): Promise<Result> {
  const wasExpected = expectStraggler(context, straggler);
  const result = await call();
  if (!wasExpected) context.db.delete(stragglers).where(isRow(straggler)).run();
  return result;
}

export function stragglerChore(context: Context): Chore {
  const { db, now, transact } = context;
  const isDue = (targetId: string, time: number): SQL | undefined =>
    and(eq(stragglers.target_id, targetId), lte(stragglers.due_at, time));
  return forEachTarget(context, {
    name: "second look",
    dueAt: (targetId) =>
      db
        .select({ at: min(stragglers.due_at) })
        .from(stragglers)
        .where(eq(stragglers.target_id, targetId))
        .get()?.at,
    async step(targetId) {
      // On a target that has been removed, these would be tried for ever.
      db.delete(stragglers)
        .where(isDue(targetId, now() - MAX_TASK_AGE))
        .run();
      const due = db.select().from(stragglers).where(isDue(targetId, now())).limit(1).get();
      if (!due) return;
      const { due_at, ...straggler } = due;
      if (!(await putRight(context, straggler))) return;
      transact(() =>
        db
          .delete(stragglers)
          .where(and(isRow(straggler), eq(stragglers.due_at, due_at)))
          .run(),
      );
    },
  });
}

function isRow({ target_id, run_id, kind }: Straggler): SQL | undefined {
  return and(eq(stragglers.target_id, target_id), eq(stragglers.run_id, run_id), eq(stragglers.kind, kind));
}

/** False when there is more to do. */
async function putRight(context: Context, straggler: Straggler): Promise<boolean> {
  const { records, transact } = context;
  const { target_id, run_id, kind, format } = straggler;
  const remove = async (key: string): Promise<void> =>
    (await openTarget(context, target_id, format)).delete([key]);
  if (kind === "removal") return true;
  if (kind === "key_file") {
    const { key_files, status } = records.job();
    if (key_files[target_id])
      transact(() => records.updateBookkeeping({ key_files: { ...key_files, [target_id]: "stale" } }));
    else if (status === "deleted") await remove(KEY_FILE_KEY);
    else if (status === "deleting") expectStraggler(context, straggler);
    return true;
  }

  const copy = records.copies.get(copyId(run_id, target_id));
  if (copy && !isGone(copy)) {
    const isReadable = readableCopies(context, run_id).some(({ id }) => id === copy.id);
    if (kind === "sidecar") transact(() => records.copies.save({ ...copy, is_sidecar_stale: true }));
    // Its delete is under way, and goes first.
    else if (!isReadable) expectStraggler(context, straggler);
    return true;
  }
  // Invariant 8: a copy that vanished by itself may come back.
  if (copy?.deleted_at === null || isBeingWritten(context, straggler)) return true;
  if (kind === "sidecar") await remove(sidecarKey(run_id));
  else if (format === "chunked_v1") await remove(manifestKey(run_id));
  else return removeRemains(context, straggler, copy !== undefined);
  return true;
}

function isBeingWritten({ records }: Context, { run_id, target_id }: Straggler): boolean {
  const isWriter = and(or(eq(runs.id, run_id), eq(runs.snapshot_id, run_id)), eq(runs.target_id, target_id));
  return records.runs.where(and(isWriter, inArray(runs.status, ["queued", "running"]))).length > 0;
}

/** What was written to a folder after its removal. */
async function removeRemains(context: Context, straggler: Straggler, wasCopy: boolean): Promise<boolean> {
  const { target_id, run_id, format } = straggler;
  const { job_id } = context.records.owner;
  const target = await openTarget(context, target_id, format);
  const { state } = await target.inspectFolder(job_id, run_id);
  // A whole copy is one that a person has put back.
  if (state === "absent" || (state === "complete" && wasCopy)) return true;
  if (state === "foreign") {
    const key = `${run_id}/${MANIFEST_NAME}`;
    if (await target.has(key)) return true;
    // Only a folder that shows whose it is can be removed.
    expectStraggler(context, straggler);
    await mayStraggle(context, { ...straggler, kind: "removal" }, () =>
      target.put(key, encodeDocument({ format, version: 1, job_id, run_id })),
    );
  }
  return mayStraggle(context, { ...straggler, kind: "removal" }, () =>
    target.removeCopy({ job_id, run_id, format }, false),
  );
}
