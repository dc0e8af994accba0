import type { CopyRole, CopyStatus, SnapshotQuality } from "../../../core/api/schemas/snapshots.ts";
import type { planCopies } from "../../../core/plan/plan-copies.ts";
import type { Context } from "../context.ts";

export type PlanInputs = Parameters<typeof planCopies>[0];
type PlannedSnapshot = PlanInputs["snapshots"][number];

type Row = [
  string,
  number,
  string | null,
  number,
  SnapshotQuality,
  string,
  number | null,
  string,
  CopyRole,
  CopyStatus,
  number,
];

const NO_TIERS: string[] = [];

/**
 * What preview, apply and replication are planned from. A copy that is being deleted fills no slot,
 * and one that vanished by itself is left out, so that it can be sent again.
 */
export function planInputs({ sql, records, now }: Context): PlanInputs {
  const rows = sql.exec(
    `select run_id, ended_at, name, pinned_at is not null, iif(accepted_at is null, quality, 'good'), tiers, expires_at,
       target_id, role, copies.status, copies.damaged_at is not null
     from snapshots cross join copies using (run_id)
     where snapshots.status = 'present' and (copies.status <> 'missing' or deleted_at is not null)`,
  );
  const snapshots: (PlannedSnapshot & { copies: PlannedSnapshot["copies"][number][] })[] = [];
  for (const [
    run_id,
    ended_at,
    name,
    pinned,
    quality,
    tiers,
    expires_at,
    target_id,
    role,
    status,
    isDamaged,
  ] of rows.raw<Row>()) {
    const copy = { target_id, role, present: status === "present", damaged: isDamaged === 1 };
    const last = snapshots.at(-1);
    if (last?.run_id === run_id) last.copies.push(copy);
    else
      snapshots.push({
        run_id,
        ended_at,
        name,
        pinned: pinned === 1,
        quality,
        tiers: tiers === "[]" ? NO_TIERS : JSON.parse(tiers),
        expires_at,
        copies: [copy],
      });
  }
  const { time_zone, snapmgmt, replicas, retention } = records.job();
  return {
    plan: { time_zone, snapmgmt, replicas },
    retention,
    snapshots,
    now: now(),
  };
}
