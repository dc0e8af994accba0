import type { Job } from "../../core/api/schemas/jobs.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import type { NameOf } from "../hub/names-of-ids.ts";
import { fields, formatTime, NONE } from "./format.ts";

export function describeJob(job: Job, nameOf: NameOf): string[] {
  const shrinking =
    job.effective_undo_hours > job.undo_hours
      ? ` (still ${job.effective_undo_hours} until ${formatTime(job.undo_lowered_at)})`
      : "";
  const approval = job.awaiting_approval > 0 ? `; ${job.awaiting_approval} deletes await approval` : "";
  const failing = job.replication_error === null ? "" : `; failing: ${job.replication_error}`;
  return fields([
    ["Name", job.name],
    ["Id", job.id],
    ["Status", job.status],
    ["Health", job.health.replace("_", " ")],
    ["Source", job.source ? `${job.source.path} on node ${nameOf(job.source.node_id)}` : NONE],
    ["Target", `${nameOf(job.target_id)} (${job.format})`],
    ["Encrypted", job.encryption ? "yes, end to end" : "no"],
    ["Replicas", (job.replicas.map(({ target_id }) => nameOf(target_id)).join(", ") || NONE) + failing],
    ["Schedule", describeSchedule(job)],
    ["Next run", formatTime(job.next_run_at)],
    ["Last success", formatTime(job.last_success_at)],
    ["Stored", `${formatBytes(job.stored_bytes)} for ${formatCount(job.snapshot_count, "snapshot")}`],
    ["Retention", `${job.retention_enabled ? "on" : "off"}${approval}`],
    [
      "Verification",
      job.verify
        ? `${job.verify.schedule}, reading ${job.verify.read_percent}%; next ${formatTime(job.next_verify_at)}`
        : NONE,
    ],
    ["Undo window", formatCount(job.undo_hours, "hour") + shrinking],
    ["Runs kept", formatCount(job.run_retention_days, "day")],
    [
      "Overdue after",
      job.overdue_after_hours === null ? "never" : formatCount(job.overdue_after_hours, "hour"),
    ],
    ["Ignore rules", job.ignores === null ? NONE : "from an ignores.json; --json shows it"],
    ["Excludes", job.excludes.map((pattern) => JSON.stringify(pattern)).join(" ") || NONE],
  ]);
}

function describeSchedule({ snapmgmt, time_zone }: Job): string {
  if (snapmgmt.type === "tiered")
    return `tiers ${snapmgmt.tiers.map(({ name }) => name).join(", ")} (${time_zone})`;
  if (snapmgmt.type !== "plain") return snapmgmt.type;
  return snapmgmt.schedule === null ? NONE : `${snapmgmt.schedule} (${time_zone})`;
}
