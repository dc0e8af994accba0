// Keeping a job that was being deleted cancels a delete for each of its copies, which may be too many
// for one request. Until all are cancelled, the job's `reprieve` keeps the rest from beginning.
import { and, between, gt } from "drizzle-orm";
import { allowedActions } from "../../../core/tasks/transitions.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { tasks } from "../schema.ts";
import { cancelIfReprieved } from "./delete.ts";

const TASKS_PER_STEP = 200;

/** Voids the deletes that were queued since `from` and have not begun. A small job is done at once. */
export function beginReprieve(context: Context, from: number, actor: Actor): void {
  const earliest = Math.min(from, context.records.job().reprieve?.from ?? from);
  const reprieve = { from: earliest, until: context.now(), by: actor.label, after_task: "" };
  context.records.updateBookkeeping({ reprieve });
  cancelSome(context);
}

export function reprieving(context: Context): Chore {
  return {
    name: "reprieve",
    dueAt: () => (context.records.job().reprieve ? AT_ONCE : undefined),
    step: () => context.transact(() => cancelSome(context)),
  };
}

function cancelSome(context: Context): void {
  const { db, records } = context;
  const { reprieve } = records.job();
  if (!reprieve) return;
  const some = db
    .select()
    .from(tasks)
    .where(and(gt(tasks.id, reprieve.after_task), between(tasks.created_at, reprieve.from, reprieve.until)))
    .orderBy(tasks.id)
    .limit(TASKS_PER_STEP)
    .all();
  for (const task of some) if (allowedActions(task).includes("cancel")) cancelIfReprieved(context, task);
  const last = some[TASKS_PER_STEP - 1];
  records.updateBookkeeping({ reprieve: last ? { ...reprieve, after_task: last.id } : null });
}
