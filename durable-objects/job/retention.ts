import { and, eq, gt, isNotNull, lte, sql, sum } from "drizzle-orm";
import { slices } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import { RETENTION_INTERVAL } from "../../core/margins.ts";
import { planCopies } from "../../core/plan/plan-copies.ts";
import { selectDeletes } from "../../core/retention/limits.ts";
import type { RetentionPolicy } from "../../core/retention/policy.ts";
import { DAY } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import { raiseAlert } from "./alerts/raise.ts";
import type { Chore, Context } from "./context.ts";
import { retryReplicationNow, type WantedReplica, wantReplicas } from "./replication/queue.ts";
import { requireActiveJob } from "./runs/runs.ts";
import { copies, retentionPasses, snapshots } from "./schema.ts";
import { planInputs } from "./snapshots/plan-inputs.ts";
import { copyId } from "./snapshots/snapshots.ts";
import { queueCopyDelete } from "./tasks/requests.ts";

const RETENTION: Actor = { type: "system", id: null, label: "retention" };

/** A pass is one transaction, whose rows all go to the catalog. Later passes do the rest. */
const MAX_DELETES_PER_PASS = 1000;
const MAX_NEW_TIMES_PER_PASS = 5000;

type CopyPlan = ReturnType<typeof planCopies>;

export interface RetentionPass {
  kept: number;
  enqueued: string[];
  skipped_due_to_limits: number;
  awaiting_approval: number;
}

/** An automatic pass: it expires copies and asks for replicas. Nothing when the job has no use for one. */
export function runRetention(context: Context): RetentionPass | undefined {
  if (isManaged(context)) return runPass(context, RETENTION);
  context.records.updateBookkeeping({ retention_due_at: null });
  return undefined;
}

/** A person's apply, which is also their approval. With `previewed`, it covers only those. */
export function applyRetention(context: Context, actor: Actor, previewed?: string[]): RetentionPass {
  const { status } = context.records.job();
  if (status === "deleting" || status === "deleted")
    throw new HoldfastError("job_inactive", "The job is being deleted.");
  return runPass(context, actor, previewed && new Set(previewed));
}

/** Asks for every replica that is lacking, now, also in a manual job. It deletes nothing. */
export function wakeUp(context: Context): WantedReplica[] {
  requireActiveJob(context);
  const { replicate } = planCopies(planInputs(context));
  wantReplicas(context, replicate, Number.POSITIVE_INFINITY);
  retryReplicationNow(context);
  return replicate;
}

export function setRetention(context: Context, retention: RetentionPolicy, actor: Actor): void {
  const { records } = context;
  const before = records.job().retention;
  if (JSON.stringify(before) === JSON.stringify(retention)) return;
  records.updateJob({ retention });
  restartRetention(context);
  records.audit(actor, "retention.set", { details: { before, after: retention } });
}

/** After the rules have changed. They first delete at the next backup, apply or hour, which leaves time for a preview. */
export function restartRetention(context: Context): void {
  const { db, records } = context;
  records.updateJob({ retention_due_at: context.now() + RETENTION_INTERVAL, awaiting_approval: 0 });
  // An approval was given for the old rules.
  db.update(copies).set({ expiry_approved: false }).where(sql`expiry_approved`).run();
}

export function retentionChore(context: Context): Chore {
  return {
    name: "retention",
    dueAt: () => context.records.job().retention_due_at,
    step: () => void context.transact(() => runRetention(context)),
  };
}

export function describePass({
  kept,
  enqueued,
  skipped_due_to_limits,
  awaiting_approval,
}: RetentionPass): string {
  const limited = skipped_due_to_limits > 0 ? ` The limits put off ${skipped_due_to_limits} more.` : "";
  const waiting =
    awaiting_approval > 0
      ? ` ${awaiting_approval} expired at once, and wait for a person to apply the policy.`
      : "";
  return `Retention keeps ${formatCount(kept, "snapshot")} and queued ${formatCount(enqueued.length, "delete")}.${limited}${waiting}`;
}

function isManaged({ db, records }: Context): boolean {
  const { status, snapmgmt, retention, replicas } = records.job();
  if (status !== "active" || snapmgmt.type === "manual") return false;
  if (snapmgmt.type === "tiered" || retention.enabled || replicas.length > 0) return true;
  const expires = and(isNotNull(snapshots.expires_at), eq(snapshots.restorable, true));
  return db.select({ id: snapshots.run_id }).from(snapshots).where(expires).limit(1).get() !== undefined;
}

/** Plans, counts against the limits and queues in one transaction, so concurrent applies cannot pass them. */
function runPass(context: Context, actor: Actor, previewed?: Set<string>): RetentionPass {
  const { db, records } = context;
  const inputs = planInputs(context);
  const plan = planCopies(inputs);
  const held = inputs.snapshots.flatMap((snapshot) => snapshot.copies.filter((copy) => copy.present));
  const expired = plan.expired.filter(({ run_id }) => previewed?.has(run_id) ?? true);
  noteDestroyTimes(context, plan.destroy_at);
  const pass = expire(context, actor, expired, held);
  if (isManaged(context)) {
    wantReplicas(context, plan.replicate);
    const wakeAt =
      plan.wake_at !== null && plan.wake_at > inputs.now ? plan.wake_at : Number.POSITIVE_INFINITY;
    records.updateBookkeeping({ retention_due_at: Math.min(wakeAt, inputs.now + RETENTION_INTERVAL) });
  }
  const deletes = pass.enqueued.length;
  if (deletes > 0) db.insert(retentionPasses).values({ created_at: inputs.now, deletes }).run();
  if (deletes > 0 || actor !== RETENTION) {
    records.audit(actor, "retention.apply", {
      details: { enqueued: deletes, skipped_due_to_limits: pass.skipped_due_to_limits },
    });
  }
  if (pass.awaiting_approval > 0 && records.job().awaiting_approval === 0) {
    const message = `${formatCount(pass.awaiting_approval, "snapshot")} expired at once. Nothing is deleted until a person applies the policy.`;
    raiseAlert(context, "approval_needed", message, { details: { count: pass.awaiting_approval } });
  }
  if (pass.awaiting_approval !== records.job().awaiting_approval)
    records.updateJob({ awaiting_approval: pass.awaiting_approval });

  const gone = new Set(plan.expired.map(({ run_id, target_id }) => copyId(run_id, target_id)));
  const kept = inputs.snapshots.filter(({ run_id, copies: own }) =>
    own.some((copy) => copy.present && !gone.has(copyId(run_id, copy.target_id))),
  );
  return { ...pass, enqueued: [...new Set(pass.enqueued)], kept: kept.length };
}

/** Each side has its own need for approval, so that many replicas cannot make a mass expiry look small. */
function expire(
  context: Context,
  actor: Actor,
  expired: CopyPlan["expired"],
  held: { target_id: string; role: string }[],
): Omit<RetentionPass, "kept"> {
  const { db, records } = context;
  const { retention, replicas } = records.job();
  const sideOf = (targetId: string): string =>
    replicas.some((replica) => replica.target_id === targetId) ? targetId : "";
  const approved = new Set(
    db
      .select({ id: copies.id })
      .from(copies)
      .where(sql`expiry_approved`)
      .all()
      .map(({ id }) => id),
  );
  const earlier = deletedInLastDay(context);
  const perPass = Math.min(retention.max_delete_per_tick, MAX_DELETES_PER_PASS);
  const pass: Omit<RetentionPass, "kept"> = { enqueued: [], skipped_due_to_limits: 0, awaiting_approval: 0 };

  for (const side of new Set(expired.map(({ target_id }) => sideOf(target_id)))) {
    const own = new Map(
      expired
        .filter(({ target_id }) => sideOf(target_id) === side)
        .map((copy) => [copyId(copy.run_id, copy.target_id), copy]),
    );
    const unapproved = [...own.keys()].filter((id) => !approved.has(id));
    const selection = selectDeletes({
      expired: Array.from(own.keys(), (id) => ({ run_id: id, approved: approved.has(id) })),
      total: held.filter(({ target_id }) => sideOf(target_id) === side).length,
      deletedInLastDay: earlier + pass.enqueued.length,
      policy: { ...retention, max_delete_per_tick: perPass - pass.enqueued.length },
      automatic: actor === RETENTION,
    });
    if (selection.needs_approval) pass.awaiting_approval += unapproved.length;
    else approve(context, unapproved);
    for (const copy of selection.run_ids.flatMap((id) => own.get(id) ?? [])) {
      queueCopyDelete(context, copy, { actor, force: false, reason: copy.reason, is_expiry: true });
      pass.enqueued.push(copy.run_id);
    }
    pass.skipped_due_to_limits += selection.skipped_due_to_limits;
  }
  return pass;
}

function noteDestroyTimes({ db, records }: Context, times: CopyPlan["destroy_at"]): void {
  const rows = db
    .select({ id: copies.id, at: copies.destroy_at })
    .from(copies)
    .where(isNotNull(copies.destroy_at))
    .all();
  const known = new Map(rows.map(({ id, at }) => [id, at]));
  let changed = 0;
  for (const { run_id, target_id, at } of times) {
    if (at === null && known.size === 0) continue;
    const id = copyId(run_id, target_id);
    const copy = (known.get(id) ?? null) === at ? undefined : records.copies.get(id);
    if (!copy) continue;
    records.copies.save({ ...copy, destroy_at: at });
    if (++changed === MAX_NEW_TIMES_PER_PASS) return;
  }
}

function approve(context: Context, copyIds: string[]): void {
  for (const part of slices(copyIds, 10_000)) {
    context.sql.exec(
      "update copies set expiry_approved = 1 where id in (select value from json_each(?))",
      JSON.stringify(part),
    );
  }
}

function deletedInLastDay({ db, now }: Context): number {
  const { created_at, deletes } = retentionPasses;
  db.delete(retentionPasses)
    .where(lte(created_at, now() - DAY))
    .run();
  return Number(
    db
      .select({ total: sum(deletes) })
      .from(retentionPasses)
      .where(gt(created_at, now() - DAY))
      .get()?.total,
  );
}
