import { isoTime } from "../../../core/time.ts";
import { overdueAt } from "../../../worker/catalog/present-job.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { raiseAlert } from "./raise.ts";

/** Alerts once when the job becomes overdue, and again only after it has stopped being so. */
export function overdueWatch(context: Context): Chore {
  const { records, transact } = context;
  // Working out a schedule's gaps is too slow for every transaction.
  let known: { inputs: string; at: number | null } | undefined;
  const deadline = (): number | null => {
    const job = records.job();
    if (job.status !== "active") return null;
    const inputs = JSON.stringify([
      job.last_success_at,
      job.overdue_after_hours,
      job.source,
      job.snapmgmt,
      job.time_zone,
    ]);
    if (known?.inputs !== inputs) known = { inputs, at: overdueAt(job, context.now()) };
    return known.at;
  };
  const isOverdue = (): boolean => (deadline() ?? Number.POSITIVE_INFINITY) <= context.now();
  return {
    name: "overdue watch",
    dueAt() {
      if (!records.job().is_overdue_alerted) return deadline();
      return isOverdue() ? undefined : AT_ONCE;
    },
    step: () =>
      transact(() => {
        known = undefined;
        const { last_success_at, is_overdue_alerted } = records.job();
        if (isOverdue() === is_overdue_alerted) return;
        records.updateBookkeeping({ is_overdue_alerted: !is_overdue_alerted });
        if (is_overdue_alerted) return;
        const since = last_success_at === null ? "yet" : `since ${isoTime(last_success_at)}`;
        raiseAlert(context, "job_overdue", `No backup has succeeded ${since}.`, {
          details: { last_success_at },
        });
      }),
  };
}
