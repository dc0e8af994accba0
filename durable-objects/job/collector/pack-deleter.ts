import { and, eq, isNotNull, lte, min } from "drizzle-orm";
import { hasCode } from "../../../core/errors.ts";
import { packKey } from "../../../core/format/manifest.ts";
import { MAX_TASK_AGE, PACK_TOMBSTONE } from "../../../core/margins.ts";
import { findPack, updatePack } from "../chunks/packs.ts";
import type { Chore, Context } from "../context.ts";
import { packs } from "../schema.ts";
import { forEachTarget } from "../targets/backoff.ts";
import { openTarget } from "../targets/targets.ts";

/** WebDAV takes a request for each. */
const PACKS_PER_STEP = 200;

/** Deletes dead packs and orphans from their target. A live pack has no due time, so it is never here. */
export function packDeleter(context: Context): Chore {
  const { db, records, transact } = context;
  return forEachTarget(context, {
    name: "pack deletion",
    dueAt: (targetId) =>
      db
        .select({ at: min(packs.due_at) })
        .from(packs)
        .where(and(eq(packs.target_id, targetId), isNotNull(packs.due_at)))
        .get()?.at,

    async step(targetId) {
      const due = transact(() => {
        // On a target that never answers again, the second delete would be tried for ever.
        db.delete(packs)
          .where(
            and(
              eq(packs.target_id, targetId),
              eq(packs.state, "gone"),
              lte(packs.due_at, context.now() - MAX_TASK_AGE),
            ),
          )
          .run();
        const rows = db
          .select()
          .from(packs)
          .where(and(eq(packs.target_id, targetId), lte(packs.due_at, context.now())))
          .limit(PACKS_PER_STEP)
          .all();
        // Barred before the delete is sent, so that an upload that ends meanwhile is not indexed.
        for (const pack of rows)
          if (pack.state === "uploading") updatePack(context, pack.number, { state: "doomed" });
        return rows;
      });
      if (due.length === 0) return;
      const target = await openTarget(context, targetId).catch(unlessRemoved);
      await target?.delete(due.map((pack) => packKey(pack.hash)));
      transact(() => {
        for (const { number, hash, state } of due) {
          if (state !== "gone")
            updatePack(context, number, { state: "gone", size: 0, due_at: context.now() + PACK_TOMBSTONE });
          else if (findPack(context, hash)?.state === "gone")
            db.delete(packs).where(eq(packs.number, number)).run();
        }
        const freed = due.reduce((total, pack) => total + pack.size, 0);
        if (freed > 0) records.addUsage({ stored_bytes: -freed, target_id: targetId });
      });
    },
  });
}

/** What lies on a removed target is out of reach for good, and must not keep its job from being deleted. */
function unlessRemoved(error: unknown): undefined {
  if (!hasCode(error, "store_failed") || !error.details?.is_removed) throw error;
}
