import { and, eq, inArray, isNotNull, sql } from "drizzle-orm";
import type { Context } from "../context.ts";
import { runs, tasks } from "../schema.ts";
import { clearAllBackoffs } from "../targets/backoff.ts";
import { targetsOwnedBy } from "../targets/targets.ts";
import { loseAgent } from "./ending.ts";
import { openRuns } from "./runs.ts";

/** A run that was handed over this recently may be newer than the node's list of active runs. */
const HANDOVER_MS = 1000;
const TASKS_SHOWN_AT_ONCE = 500;

/** A node has connected, or was revoked. All that waited for it looks again. */
export function nodeChanged(context: Context, nodeId: string, activeRunIds: string[]): void {
  const { db, records, services } = context;
  const now = context.now();
  for (const run of openRuns(context)) {
    if (run.status === "queued") db.update(runs).set({ dispatch_at: now }).where(eq(runs.id, run.id)).run();
    const isLost =
      run.driver === "node" &&
      run.node_id === nodeId &&
      run.status === "running" &&
      !activeRunIds.includes(run.id);
    if (isLost && services.clock.now() - run.started_ms > HANDOVER_MS)
      loseAgent(context, run, "The agent was restarted.");
  }
  const targetIds = targetsOwnedBy(context, nodeId);
  clearAllBackoffs(context, targetIds);
  const isWaiting = and(
    isNotNull(tasks.next_attempt_at),
    eq(tasks.waiting_for_node, true),
    inArray(tasks.target_id, targetIds),
  );
  for (const task of db.select().from(tasks).where(isWaiting).limit(TASKS_SHOWN_AT_ONCE).all()) {
    records.tasks.save({
      ...task,
      waiting_for_node: false,
      next_attempt_at: Math.max(now, task.not_before_at),
    });
  }
  // The catalog learns of any others as their turn comes.
  db.update(tasks)
    .set({ waiting_for_node: false, next_attempt_at: sql`max(${now}, ${tasks.not_before_at})` })
    .where(isWaiting)
    .run();
  context.nodeChanges++;
}
