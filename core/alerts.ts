import type { Alert } from "./api/schemas/alerts.ts";

export const ALERT_TITLES: Record<Alert["kind"], string> = {
  run_failed: "Run failed",
  job_overdue: "Job overdue",
  snapshot_suspect: "Suspect snapshot",
  delete_blocked: "Delete blocked",
  delete_abandoned: "Delete abandoned",
  approval_needed: "Retention awaits approval",
  damage: "Damage found",
  test: "Test",
};

export function alertTitle({ kind, job_name }: Alert): string {
  return job_name === null ? ALERT_TITLES[kind] : `${ALERT_TITLES[kind]}: ${job_name}`;
}
