// A damaged copy stays `present`: it is still the newest, and still restores all that it can.
import { and, eq, isNotNull, isNull } from "drizzle-orm";
import type { VerifyReport } from "../../../core/api/schemas/verify.ts";
import { DAMAGE_ALERT_PAUSE } from "../../../core/margins.ts";
import { isClosed } from "../../../core/tasks/transitions.ts";
import { formatCount } from "../../../core/units.ts";
import { raiseAlert } from "../alerts/raise.ts";
import type { Context } from "../context.ts";
import { type CopyRecord, type DamageCause, tasks } from "../schema.ts";
import { copyId, saveCopy, saveVerified } from "../snapshots/snapshots.ts";
import { cancelDelete } from "../tasks/delete.ts";

const KEPT_PATHS = 20;

export const NO_DAMAGE = {
  damaged_at: null,
  damage_reason: null,
  damage_cause: null,
  damaged_entries: null,
  damaged_paths: [],
  rewrite_at: null,
} satisfies Partial<CopyRecord>;

/** Numbers what is learnt about damage, so that a report can be placed before or after it. */
export function nextFinding({ records }: Context): number {
  const findings = records.job().findings + 1;
  records.updateBookkeeping({ findings });
  return findings;
}

export function markDamaged(context: Context, copy: CopyRecord, cause: DamageCause, reason: string): void {
  const { records } = context;
  const damaged_at = copy.damaged_at ?? context.now();
  saveCopy(context, {
    ...copy,
    damaged_at,
    damage_cause: cause,
    damage_reason: reason,
    rewrite_at: context.now(),
  });
  if (copy.damaged_at !== null) return;
  records.log(copy.run_id, "error", "damaged", `The copy on ${copy.target.name} is damaged. ${reason}`);
  withdrawExpiries(context);
}

export function markWhole(context: Context, copy: CopyRecord): void {
  saveCopy(context, { ...copy, ...NO_DAMAGE, healed_as_of: nextFinding(context) });
  context.records.log(copy.run_id, "info", "healed", `The copy on ${copy.target.name} is whole again.`);
}

/** Retention chose these while it took the damaged copy for whole. Its next pass chooses afresh. */
export function withdrawExpiries(context: Context): void {
  const { records } = context;
  const isWaiting = and(
    isNotNull(tasks.next_attempt_at),
    eq(tasks.is_expiry, true),
    isNull(tasks.started_at),
  );
  for (const task of records.tasks.where(isWaiting)) {
    if (!isClosed(task) && records.copies.get(copyId(task.run_id, task.target_id))?.damaged_at === null)
      cancelDelete(context, task, "Cancelled, because another copy was found damaged.");
  }
}

/** A lost disk is found a few packs at a time, and makes one alert. `wasDamaged` is from before the finding. */
export function alertDamage(context: Context, wasDamaged: boolean, message: string, runId?: string): void {
  const { records } = context;
  const { damage_alerted_at, damaged_snapshots } = records.job();
  if (wasDamaged && context.now() < damage_alerted_at + DAMAGE_ALERT_PAUSE) return;
  records.updateBookkeeping({ damage_alerted_at: context.now() });
  raiseAlert(context, "damage", `${message} Damaged now: ${formatCount(damaged_snapshots, "snapshot")}.`, {
    run_id: runId,
    details: { damaged_snapshots },
  });
}

/**
 * Takes in what a walk over a copy's trees found. No block is touched on its word.
 * `contentPercent` is how much the walk itself read, where the hub has checked the rest by the packs.
 */
export function recordWalk(
  context: Context,
  copy: CopyRecord,
  report: Omit<VerifyReport, "target_id">,
  contentPercent = report.read_percent,
): void {
  const { read_percent, as_of, problem_count, problems } = report;
  const verified = { ...copy, verified_at: context.now(), verified_percent: read_percent };
  const isChunked = copy.artifact_format === "chunked_v1";
  if (problem_count === 0) {
    // The walk read what the copy needs of the blocks that were flawed by then.
    const whole = { ...verified, is_walked: true, cleared_until: Math.max(copy.cleared_until, as_of) };
    const isDisproved =
      copy.damage_cause === "blocks"
        ? copy.harmed_as_of <= as_of
        : copy.damage_cause === "structure" || contentPercent === 100;
    if (copy.damaged_at !== null && isDisproved) markWhole(context, whole);
    else saveVerified(context, whole);
    return;
  }
  // It has healed since those problems were seen.
  if (isChunked && copy.damaged_at === null && copy.healed_as_of > as_of) return;

  const [first] = problems;
  const count = `${formatCount(problem_count, "entry", "entries")} cannot be read.`;
  const reason = first ? `${count} ${first.path || "."}: ${first.message}` : count;
  const named = {
    ...verified,
    damaged_entries: problem_count,
    damaged_paths: problems.slice(0, KEPT_PATHS).map(({ path }) => path),
  };
  const wasDamaged = context.records.job().damaged_snapshots > 0;
  markDamaged(context, named, copy.damage_cause ?? (contentPercent > 0 ? "content" : "structure"), reason);
  if (copy.damaged_at === null)
    alertDamage(context, wasDamaged, `The snapshot ${copy.run_id} is damaged. ${reason}`, copy.run_id);
}
