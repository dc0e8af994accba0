import { eq, gt, lte, sum } from "drizzle-orm";
import type { SnapshotQuality } from "../../core/api/schemas/snapshots.ts";
import { slices } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import { RETENTION_INTERVAL } from "../../core/margins.ts";
import { selectDeletes } from "../../core/retention/limits.ts";
import { planRetention, type RetentionSnapshot } from "../../core/retention/plan.ts";
import type { RetentionPolicy } from "../../core/retention/policy.ts";
import { DAY } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import type { Chore, Context } from "./context.ts";
import { retentionPasses, snapshots } from "./schema.ts";
import { queueSnapshotDelete } from "./tasks/requests.ts";

const RETENTION: Actor = { type: "system", id: null, label: "retention" };

export interface RetentionPass {
  kept: number;
  enqueued: string[];
  skipped_due_to_limits: number;
  awaiting_approval: number;
}

/** What a plan is made from. A snapshot that is being deleted fills no slot. */
export function retentionInputs({ sql, records, now }: Context): {
  snapshots: RetentionSnapshot[];
  policy: RetentionPolicy;
  now: number;
} {
  const rows = sql.exec(
    `select run_id, ended_at, name, pinned_at is not null, iif(accepted_at is null, quality, 'good')
     from snapshots where status = 'present'`,
  );
  const held = Array.from(
    rows.raw<[string, number, string | null, number, SnapshotQuality]>(),
    ([run_id, ended_at, name, pinned, quality]) => ({
      run_id,
      ended_at,
      name,
      pinned: pinned === 1,
      quality,
    }),
  );
  return { snapshots: held, policy: records.job().retention, now: now() };
}

/** An automatic pass. Nothing when retention is off. */
export function runRetention(context: Context): RetentionPass | undefined {
  const { status, retention } = context.records.job();
  const isOn = status === "active" && retention.enabled;
  context.records.updateBookkeeping({ retention_due_at: isOn ? context.now() + RETENTION_INTERVAL : null });
  return isOn ? prune(context, RETENTION) : undefined;
}

/** A person's apply, which is also their approval. With `previewed`, it covers only those. */
export function applyRetention(context: Context, actor: Actor, previewed?: string[]): RetentionPass {
  const { status } = context.records.job();
  if (status === "deleting" || status === "deleted")
    throw new HoldfastError("job_inactive", "The job is being deleted.");
  return prune(context, actor, previewed && new Set(previewed));
}

/** The policy acts at the next backup, apply or hour, which leaves time for a preview. */
export function setRetention(context: Context, retention: RetentionPolicy, actor: Actor): void {
  const { db, records } = context;
  const before = records.job().retention;
  if (JSON.stringify(before) === JSON.stringify(retention)) return;
  const retention_due_at = retention.enabled ? context.now() + RETENTION_INTERVAL : null;
  records.updateJob({ retention, retention_due_at, awaiting_approval: 0 });
  // An approval was given for the old policy.
  db.update(snapshots).set({ expiry_approved: false }).where(eq(snapshots.expiry_approved, true)).run();
  records.audit(actor, "retention.set", { details: { before, after: retention } });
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

/** Plans, counts against the limits and queues in one transaction, so concurrent applies cannot pass them. */
function prune(context: Context, actor: Actor, previewed?: Set<string>): RetentionPass {
  const { db, records } = context;
  const { snapshots: held, policy, now } = retentionInputs(context);
  const plan = planRetention(held, policy, now);
  const approved = new Set(
    db
      .select({ id: snapshots.run_id })
      .from(snapshots)
      .where(eq(snapshots.expiry_approved, true))
      .all()
      .map(({ id }) => id),
  );
  const expired = plan.delete
    .filter(({ run_id }) => previewed?.has(run_id) ?? true)
    .map(({ run_id }) => ({ run_id, approved: approved.has(run_id) }))
    .reverse();
  const automatic = actor === RETENTION;
  const selection = selectDeletes({
    expired,
    total: held.length,
    deletedInLastDay: deletedInLastDay(context),
    policy,
    automatic,
  });
  const { run_ids: enqueued, skipped_due_to_limits } = selection;

  const unapproved = expired.filter((snapshot) => !snapshot.approved).map(({ run_id }) => run_id);
  if (!selection.needs_approval) approve(context, unapproved);
  for (const runId of enqueued)
    queueSnapshotDelete(context, runId, { actor, force: false, reason: "No retention rule keeps it." });
  if (enqueued.length > 0)
    db.insert(retentionPasses).values({ created_at: now, deletes: enqueued.length }).run();
  if (enqueued.length > 0 || !automatic)
    records.audit(actor, "retention.apply", {
      details: { enqueued: enqueued.length, skipped_due_to_limits },
    });

  const awaiting_approval = selection.needs_approval ? unapproved.length : 0;
  if (awaiting_approval !== records.job().awaiting_approval) records.updateJob({ awaiting_approval });
  return { kept: plan.keep.length, enqueued, skipped_due_to_limits, awaiting_approval };
}

function approve({ sql }: Context, runIds: string[]): void {
  for (const part of slices(runIds, 10_000)) {
    sql.exec(
      "update snapshots set expiry_approved = 1 where run_id in (select value from json_each(?))",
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
