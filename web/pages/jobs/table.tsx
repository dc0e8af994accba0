import { Link } from "@tanstack/react-router";
import { Layers } from "lucide-react";
import type { ReactNode } from "react";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { formatBytes } from "../../../core/units.ts";
import { useCan } from "../../api/session.ts";
import { formatNumber } from "../../ui/format.ts";
import { LongTable } from "../../ui/long-table.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { LockMark } from "../encryption/marks.tsx";
import { HealthBadge } from "../job/health.tsx";

function retentionOf({ snapmgmt: { type }, retention_enabled }: Job): ReactNode {
  if (type === "tiered") return "By tiers";
  if (type !== "manual" && retention_enabled) return "On";
  return type === "ondemand" ? "By expiry" : <span className="muted">Keeps all</span>;
}

const COLUMNS: Column<Job>[] = [
  {
    title: "Job",
    kind: "main",
    cell: (job) => (
      <>
        <Link to="/jobs/$job_id/snapshots" params={{ job_id: job.id }}>
          <UserText>{job.name}</UserText>
        </Link>
        <LockMark job={job} />
      </>
    ),
  },
  {
    title: "Health",
    cell: (job) => (
      <div className="row">
        <HealthBadge job={job} />
        {job.last_run_status === "running" && (
          <Link to="/jobs/$job_id/runs" params={{ job_id: job.id }} className="sub">
            backing up
          </Link>
        )}
      </div>
    ),
  },
  {
    title: "Last success",
    cell: (job) => (
      <>
        {job.last_success_at === null ? (
          <span className="muted">Never</span>
        ) : (
          <Time at={job.last_success_at} />
        )}
        {job.next_run_at !== null && (
          <Sub>
            next <Time at={job.next_run_at} />
          </Sub>
        )}
      </>
    ),
  },
  {
    title: "Retention",
    cell: retentionOf,
  },
  { title: "Snapshots", kind: "number", cell: (job) => formatNumber(job.snapshot_count) },
  { title: "In snapshots", kind: "number", cell: (job) => formatBytes(job.source_bytes) },
  { title: "Stored", kind: "number", cell: (job) => formatBytes(job.stored_bytes) },
];

export function JobsTable({ jobs, pageSize }: { jobs: Job[]; pageSize?: number }): ReactNode {
  return (
    <LongTable
      label="Jobs"
      columns={COLUMNS}
      items={jobs}
      pageSize={pageSize}
      keyOf={(job) => job.id}
      stateOf={(job) => (job.status === "active" ? undefined : "subdued")}
    />
  );
}

export function NoJobs(): ReactNode {
  return (
    <EmptyState
      icon={Layers}
      title="No jobs yet"
      action={
        useCan("manage") && (
          <Link to="/start" className="button primary">
            Make your first backup
          </Link>
        )
      }
    >
      A job is one folder that you back up again and again. Each backup adds a snapshot to it.
    </EmptyState>
  );
}
