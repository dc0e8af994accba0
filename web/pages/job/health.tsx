import type { ReactNode } from "react";
import type { Job, JobHealth } from "../../../core/api/schemas/jobs.ts";
import { Badge, type Status } from "../../ui/badge.tsx";

const HEALTH: Record<JobHealth, Status> = {
  ok: { label: "Healthy", tone: "good" },
  never_run: { label: "No backup yet", tone: "neutral" },
  overdue: { label: "Overdue", tone: "warn" },
  failing: { label: "Failing", tone: "bad" },
  damaged: { label: "Damaged", tone: "bad" },
  suspect: { label: "Suspect snapshot", tone: "warn" },
  awaiting_approval: { label: "Waiting for approval", tone: "warn" },
  inactive: { label: "Inactive", tone: "neutral" },
};

const INACTIVE: Record<Exclude<Job["status"], "active">, Status> = {
  archived: { label: "Archived", tone: "neutral" },
  deleting: { label: "Being deleted", tone: "warn" },
  deleted: { label: "Deleted", tone: "neutral" },
};

export function HealthBadge({ job }: { job: Job }): ReactNode {
  return <Badge {...(job.status === "active" ? HEALTH[job.health] : INACTIVE[job.status])} />;
}
