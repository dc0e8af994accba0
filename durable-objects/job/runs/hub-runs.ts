import { and, eq } from "drizzle-orm";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { copySome } from "../replication/block-copier.ts";
import { type RunRecord, runs } from "../schema.ts";
import { verifySome } from "../verify/hub-run.ts";
import type { Committer } from "./committer.ts";
import { failOrWait } from "./dispatcher.ts";
import { openRuns, writingRun } from "./runs.ts";

/** Steps the replications and verifications that the hub carries out itself, each in turn. */
export function hubRuns(context: Context, committer: Committer): Chore {
  const next = (): RunRecord | undefined =>
    openRuns(context, and(eq(runs.status, "running"), eq(runs.driver, "hub"))).sort(
      (left, right) => left.last_seen_ms - right.last_seen_ms,
    )[0];
  return {
    name: "hub run",
    dueAt: () => next() && AT_ONCE,
    async step() {
      const run = next();
      if (!run) return;
      const step =
        run.kind === "verify" ? verifySome(context, run) : copySome(context, committer, writingRun(run));
      await step.catch((error: unknown) => context.transact(() => failOrWait(context, run.id, error)));
    },
  };
}
