import { and, eq, gte, lt, notExists, notInArray, or } from "drizzle-orm";
import { DAY } from "../../../core/time.ts";
import type { Chore, Context } from "../context.ts";
import { runs, snapshots, tasks } from "../schema.ts";

const RUNS_PER_STEP = 200;

/** Forgets old runs. One stays while its data exists, and its delete's log stays as long as a run's would. */
export function runPruning(context: Context): Chore {
  const { db, records, transact } = context;
  return {
    name: "run pruning",
    dueAt: () => records.job().pruning_due_at,
    step: () =>
      transact(() => {
        const cutoff = context.now() - records.job().run_retention_days * DAY;
        const held = db
          .select()
          .from(snapshots)
          .where(and(eq(snapshots.run_id, runs.id), notInArray(snapshots.status, ["deleted", "missing"])));
        const openOrRecent = db
          .select()
          .from(tasks)
          .where(
            and(
              eq(tasks.run_id, runs.id),
              or(notInArray(tasks.status, ["done", "cancelled"]), gte(tasks.updated_at, cutoff)),
            ),
          );
        const old = db
          .select({ id: runs.id })
          .from(runs)
          .where(and(lt(runs.ended_at, cutoff), notExists(held), notExists(openOrRecent)))
          .limit(RUNS_PER_STEP)
          .all();
        for (const { id } of old) records.forgetRun(id);
        if (old.length === RUNS_PER_STEP) return;
        const hasRuns = db.select({ id: runs.id }).from(runs).limit(1).get() !== undefined;
        records.updateBookkeeping({ pruning_due_at: hasRuns ? context.now() + DAY : null });
      }),
  };
}
