import { and, eq, gte, lt, notExists, notInArray, or } from "drizzle-orm";
import { DAY } from "../../../core/time.ts";
import type { Chore, Context } from "../context.ts";
import { runs, snapshots, tasks } from "../schema.ts";

const RUNS_PER_STEP = 200;

/** Forgets old runs. One stays while its data exists, and its delete's log stays as long as a run's would. */
export function runPruning(context: Context): Chore {
  const { db, records, transact } = context;
  // So that each step of a pass does not look again at the runs that stay.
  let from = 0;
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
          .select({ id: runs.id, ended_at: runs.ended_at })
          .from(runs)
          .where(
            and(
              gte(runs.ended_at, from),
              lt(runs.ended_at, cutoff),
              notExists(held),
              notExists(openOrRecent),
            ),
          )
          .orderBy(runs.ended_at)
          .limit(RUNS_PER_STEP)
          .all();
        for (const { id } of old) records.forgetRun(id);
        from = old[RUNS_PER_STEP - 1]?.ended_at ?? 0;
        if (old.length === RUNS_PER_STEP) return;
        const hasRuns = db.select({ id: runs.id }).from(runs).limit(1).get() !== undefined;
        records.updateBookkeeping({ pruning_due_at: hasRuns ? context.now() + DAY : null });
      }),
  };
}
