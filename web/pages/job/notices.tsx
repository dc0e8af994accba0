import { Link, useLocation } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { ActionButton } from "../../ui/button.tsx";
import { Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";
import { JobDamage } from "../verify/damage.tsx";

/** What a person should know on any of a job's pages. */
export function JobNotices(): ReactNode {
  const job = useJob();
  const canManage = useCan("manage");
  const page = useLocation({ select: ({ pathname }) => pathname.split("/")[3] });
  const params = { job_id: job.id };

  if (job.status === "archived") {
    return (
      <Notice
        title="This job is archived"
        action={
          canManage && (
            <ActionButton small run={() => api.unarchiveJob({ params })} done="The job takes backups again.">
              Reactivate
            </ActionButton>
          )
        }
      >
        It takes no backups, and retention leaves it alone. Its snapshots can still be browsed and restored.
      </Notice>
    );
  }
  if (job.status === "deleting") {
    return (
      <Notice
        tone="warn"
        title="This job is being deleted"
        action={
          <div className="row">
            <Link to="/maintenance" search={params} className="button small">
              Show tasks
            </Link>
            {canManage && (
              <ActionButton
                small
                run={() => api.unarchiveJob({ params })}
                done="The job stays, with the snapshots whose delete had not begun."
              >
                Keep the job
              </ActionButton>
            )}
          </div>
        }
      >
        It goes once its last snapshot has.
      </Notice>
    );
  }
  return (
    <>
      {job.damaged_snapshots > 0 && <JobDamage job={job} />}
      {job.awaiting_approval > 0 && (
        <Notice
          tone="warn"
          title={`Retention wants to delete ${formatCount(job.awaiting_approval, "snapshot")}`}
          action={
            page !== "retention" && (
              <Link to="/jobs/$job_id/retention" params={params} className="button small">
                Review
              </Link>
            )
          }
        >
          That is more than half of them, so nothing goes until an operator or owner applies the policy.
        </Notice>
      )}
      {job.replication_error !== null && (
        <Notice
          tone="warn"
          title="Replication is failing"
          action={
            page !== "runs" && (
              <Link
                to="/jobs/$job_id/runs"
                params={params}
                search={{ kind: "replication" }}
                className="button small"
              >
                Show runs
              </Link>
            )
          }
        >
          <UserText>{job.replication_error}</UserText>
        </Notice>
      )}
      {(job.last_run_status === "failed" || job.last_run_status === "interrupted") &&
        page === "snapshots" && (
          <Notice
            tone="warn"
            title="The last backup did not finish"
            action={
              <Link to="/jobs/$job_id/runs" params={params} className="button small">
                Show runs
              </Link>
            }
          />
        )}
    </>
  );
}
