import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { shellQuote } from "../../../core/shell-quote.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { CodeBlock } from "../../ui/code.tsx";
import { Facts } from "../../ui/figures.tsx";
import { formatClockTime, formatDateTime } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { isVolume } from "../snapshots/words.ts";
import { useSnapshot } from "./context.ts";
import { CopyCard, whenAndWho } from "./copies.tsx";
import { SnapshotSource } from "./source.tsx";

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
            Source: snapshot.source && <SnapshotSource snapshot={snapshot} />,
            Contents: `${formatCount(snapshot.source_files, "file")} and ${formatCount(snapshot.source_dirs, "folder")}, ${formatBytes(snapshot.source_bytes)}`,
            Sent: formatBytes(snapshot.transfer_bytes),
            "May lack": snapshot.caveat && <UserText>{snapshot.caveat}</UserText>,
            Tiers: snapshot.tiers.length > 0 && <UserText>{snapshot.tiers.join(", ")}</UserText>,
            "Kept until": snapshot.expires_at !== null && formatDateTime(snapshot.expires_at),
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
        {snapshot.restorable && !isVolume(snapshot) && (
          <Card title="Restore with the command">
            <CodeBlock label="the restore command">{`holdfast restore --job ${shellQuote(job.name)} --snapshot ${shellQuote(run_id)} --to ~/restored`}</CodeBlock>
          </Card>
        )}
      </div>
    </div>
  );
}
