import { and, eq, inArray } from "drizzle-orm";
import { hasCode, rootMessageOf } from "../../../core/errors.ts";
import { NODE_RECHECK, RETRY_DELAY } from "../../../core/margins.ts";
import { backoffDelay } from "../../../core/tasks/transitions.ts";
import type { Chore, Context } from "../context.ts";
import { backoffs } from "../schema.ts";
import { targetOf } from "./targets.ts";

export interface TargetChore {
  name: string;
  dueAt(targetId: string): number | null | undefined;
  step(targetId: string): void | Promise<void>;
  /** Set when a step that works says nothing of the target, and `clearBackoff` is called elsewhere. */
  keepsBackoff?: true;
}

export function backOff(context: Context, work: string, target_id: string): void {
  const { db, now, services } = context;
  const failures = (db.select().from(backoffs).where(isFor(work, target_id)).get()?.failures ?? 0) + 1;
  const wait = { failures, retry_at: now() + backoffDelay(RETRY_DELAY, failures, services.random()) };
  db.insert(backoffs)
    .values({ work, target_id, ...wait })
    .onConflictDoUpdate({ target: [backoffs.work, backoffs.target_id], set: wait })
    .run();
}

export function clearBackoff({ db }: Context, work: string, targetId: string): void {
  db.delete(backoffs).where(isFor(work, targetId)).run();
}

export function clearAllBackoffs({ db }: Context, targetIds: string[]): void {
  db.delete(backoffs).where(inArray(backoffs.target_id, targetIds)).run();
}

/** A chore that each target has for itself, so that one which is down holds up no other. */
export function forEachTarget(context: Context, chore: TargetChore): Chore {
  const { db, records, transact } = context;
  const next = (): { targetId: string; at: number } | undefined =>
    Object.keys(records.job().targets)
      .flatMap((targetId) => {
        const at = chore.dueAt(targetId);
        if (at === null || at === undefined) return [];
        return {
          targetId,
          at: Math.max(
            at,
            db.select().from(backoffs).where(isFor(chore.name, targetId)).get()?.retry_at ?? 0,
          ),
        };
      })
      .sort((left, right) => left.at - right.at)[0];

  return {
    name: chore.name,
    dueAt: () => next()?.at,
    async step() {
      const targetId = next()?.targetId;
      if (targetId === undefined) return;
      try {
        await chore.step(targetId);
        if (!chore.keepsBackoff) clearBackoff(context, chore.name, targetId);
      } catch (error) {
        transact(() => backOff(context, chore.name, targetId));
        await noteFailure(context, chore.name, targetId, error);
      }
    },
  };
}

async function noteFailure(context: Context, work: string, targetId: string, error: unknown): Promise<void> {
  const { node_id } = targetOf(context, targetId);
  if (node_id === null || !hasCode(error, "node_offline")) {
    console.error(
      `The job's ${work} failed on the target ${targetId}, and is tried again: ${JSON.stringify(rootMessageOf(error))}`,
    );
    return;
  }
  // Set before asking, so that the node's return, which clears it, cannot come in between.
  context.db
    .update(backoffs)
    .set({ retry_at: context.now() + NODE_RECHECK })
    .where(isFor(work, targetId))
    .run();
  if ((await context.services.watchNode(node_id)) === "online")
    context.transact(() => backOff(context, work, targetId));
}

function isFor(work: string, targetId: string): ReturnType<typeof and> {
  return and(eq(backoffs.work, work), eq(backoffs.target_id, targetId));
}
