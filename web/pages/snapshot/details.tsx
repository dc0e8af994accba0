import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import type { Copy } from "../../../core/api/schemas/snapshots.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { Badge } from "../../ui/badge.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { Facts } from "../../ui/figures.tsx";
import { formatClockTime, formatDateTime } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { shellQuote } from "../../ui/shell-quote.ts";
import { UserText } from "../../ui/text.tsx";
import { describeSource } from "../runs/status.tsx";
import { COPY_STATUS, describeTarget, FORMATS } from "../snapshots/words.ts";
import { useSnapshot } from "./context.ts";

function whenAndWho(at: number | null, by: string | null): ReactNode {
  return (
    at !== null && (
      <>
        {formatDateTime(at)}
        {by && (
          <>
            {" "}
            by <UserText>{by}</UserText>
          </>
        )}
      </>
    )
  );
}

export function DetailsPage(): ReactNode {
  const job = useJob();
  const snapshot = useSnapshot();
  const { job_id, run_id } = snapshot;
  return (
    <div className="columns">
      <Card title="Backup">
        <Facts
          facts={{
            Started: formatClockTime(snapshot.started_at),
            Ended: formatClockTime(snapshot.ended_at),
            Source: snapshot.source && <UserText>{describeSource(snapshot.source)}</UserText>,
            Contents: `${formatCount(snapshot.source_files, "file")} and ${formatCount(snapshot.source_dirs, "folder")}, ${formatBytes(snapshot.source_bytes)}`,
            Sent: formatBytes(snapshot.transfer_bytes),
            "May lack": snapshot.caveat && <UserText>{snapshot.caveat}</UserText>,
            Pinned: whenAndWho(snapshot.pinned_at, snapshot.pinned_by),
            Accepted: whenAndWho(snapshot.accepted_at, snapshot.accepted_by),
            Run: (
              <Link to="/jobs/$job_id/runs" params={{ job_id }} search={{ run: run_id }} className="mono">
                {run_id}
              </Link>
            ),
          }}
        />
      </Card>
      <div className="stack">
        {snapshot.copies.map((copy) => (
          <CopyCard key={copy.target_id} copy={copy} />
        ))}
        {snapshot.restorable && (
          <Card title="Restore with the command">
            <CodeBlock label="the restore command">{`holdfast restore --job ${shellQuote(job.name)} --snapshot ${shellQuote(run_id)} --to ~/restored`}</CodeBlock>
          </Card>
        )}
      </div>
    </div>
  );
}

function CopyCard({ copy }: { copy: Copy }): ReactNode {
  return (
    <Card title={describeTarget(copy.target)} actions={<Badge {...COPY_STATUS[copy.status]} />}>
      <Facts
        facts={{
          Format: (
            <>
              {FORMATS[copy.artifact_format]} (<code>{copy.artifact_format}</code>)
            </>
          ),
          Location: (
            <code>
              <UserText>{copy.target.location}</UserText>
            </code>
          ),
          Node: <code>{copy.node_id}</code>,
          Deleted: whenAndWho(copy.deleted_at, copy.deleted_by),
          Reason: copy.delete_reason && <UserText>{copy.delete_reason}</UserText>,
          "Last error": copy.last_error && <UserText>{copy.last_error}</UserText>,
        }}
      />
    </Card>
  );
}
