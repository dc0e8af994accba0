import { useQuery } from "@tanstack/react-query";
import { Link, Outlet, useParams } from "@tanstack/react-router";
import { SearchX } from "lucide-react";
import type { ReactNode } from "react";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { hasCode } from "../../../core/errors.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api, POLL } from "../../api/client.ts";
import { JobContext } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Downloads } from "../../transfer/ui/downloads.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { Time } from "../../ui/time.tsx";
import { LockButton, LockMark } from "../encryption/marks.tsx";
import { HealthBadge } from "./health.tsx";
import { JobNotices } from "./notices.tsx";
import { RunNowButton } from "./run-now.tsx";

export function JobLayout(): ReactNode {
  const params = useParams({ from: "/app/jobs/$job_id", select: ({ job_id }) => ({ job_id }) });
  const canManage = useCan("manage");
  const query = useQuery({
    queryKey: ["job", params.job_id],
    queryFn: ({ signal }) => api.getJob({ params, signal }),
    refetchInterval: ({ state }) => !hasCode(state.error, "not_found") && POLL.idle,
  });
  if (hasCode(query.error, "not_found")) {
    return (
      <EmptyState
        icon={SearchX}
        title="Job not found"
        action={
          <Link to="/jobs" className="button">
            Show all jobs
          </Link>
        }
      >
        It was deleted, or it belongs to another organization.
      </EmptyState>
    );
  }
  return (
    <Loaded query={query}>
      {(job) => (
        <JobContext value={job}>
          <PageHeader
            title={job.name}
            badge={
              <>
                <HealthBadge job={job} />
                <LockMark job={job} />
              </>
            }
            actions={
              <>
                <LockButton />
                {canManage && job.status === "active" && job.source && <RunNowButton />}
              </>
            }
          >
            {formatCount(job.snapshot_count, "snapshot")} · {formatBytes(job.stored_bytes)} stored
            {job.last_success_at !== null && (
              <>
                {" "}
                · last backup <Time at={job.last_success_at} />
              </>
            )}
            {job.next_run_at !== null && (
              <>
                {" "}
                · next <Time at={job.next_run_at} />
              </>
            )}
          </PageHeader>
          <JobTabs job={job} />
          <JobNotices />
          <Outlet />
          <Downloads jobId={job.id} />
        </JobContext>
      )}
    </Loaded>
  );
}

function JobTabs({ job }: { job: Job }): ReactNode {
  const takesVolumes = job.format === "volume_v1";
  const canBackUp = useCan("backup") && job.status === "active" && !takesVolumes;
  const tab = { params: { job_id: job.id }, activeOptions: { includeSearch: false } };
  return (
    <nav className="tabs" aria-label="Job">
      <Link to="/jobs/$job_id/snapshots" {...tab}>
        Snapshots
      </Link>
      <Link to="/jobs/$job_id/runs" {...tab}>
        Runs
      </Link>
      {!takesVolumes && (
        <Link to="/jobs/$job_id/find" {...tab}>
          Find
        </Link>
      )}
      {!takesVolumes && (
        <Link to="/jobs/$job_id/packages" {...tab}>
          Packages
        </Link>
      )}
      <Link to="/jobs/$job_id/schedule" {...tab}>
        Schedule
      </Link>
      <Link to="/jobs/$job_id/retention" {...tab}>
        Retention
      </Link>
      <Link to="/jobs/$job_id/settings" {...tab}>
        Settings
      </Link>
      {canBackUp && (
        <Link to="/jobs/$job_id/backup" {...tab}>
          Back up
        </Link>
      )}
    </nav>
  );
}
