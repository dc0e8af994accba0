import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import type { Outcome } from "../../transfer/backup/session.ts";
import { PathList, PathLists } from "../../transfer/ui/path-lists.tsx";
import { Badge } from "../../ui/badge.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatDuration } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { HiddenNotice, MissingNotice } from "./warnings.tsx";

const VERDICTS = {
  good: { title: "Backup complete", label: "Stored", tone: "good" },
  partial: { title: "Backed up in part", label: "Partial", tone: "warn" },
  suspect: { title: "Backed up, but it looks suspect", label: "Suspect", tone: "warn" },
} as const;

export function BackupOutcome({ outcome }: { outcome: Outcome }): ReactNode {
  const job = useJob();
  if (outcome.kind !== "done") {
    return (
      <Notice
        tone={outcome.kind === "failed" ? "bad" : "info"}
        title={`The backup ${outcome.kind === "failed" ? "failed" : "was cancelled"}`}
      >
        {outcome.kind === "failed" && <UserText>{`${outcome.message} `}</UserText>}
        Earlier snapshots are untouched. If you try again soon, what was already sent is not sent again.
      </Notice>
    );
  }
  const { name, way, result, seconds, comparison } = outcome;
  const { summary, skipped, quality, quality_reason, run_id } = result;
  const { title, ...badge } = VERDICTS[quality];
  const saved = Math.max(0, summary.source_bytes - summary.transfer_bytes);
  return (
    <Card
      title={title}
      description={
        <>
          <UserText>{name}</UserText>, in {formatDuration(Math.ceil(seconds))}
        </>
      }
      actions={
        <>
          <Badge {...badge} />
          <Link to="/jobs/$job_id/snapshots/$run_id" params={{ job_id: job.id, run_id }} className="button">
            Open snapshot
          </Link>
        </>
      }
    >
      <Stats>
        <Stat label="In the snapshot" note={formatCount(summary.source_files, "file")}>
          {formatBytes(summary.source_bytes)}
        </Stat>
        <Stat label="Read" note={formatCount(summary.read_files, "file")}>
          {formatBytes(summary.read_bytes)}
        </Stat>
        <Stat label="Sent" note="to the hub">
          {formatBytes(summary.transfer_bytes)}
        </Stat>
        <Stat
          label="Saved"
          note={`${Math.floor((100 * saved) / Math.max(1, summary.source_bytes))}% of the folder`}
        >
          {formatBytes(saved)}
        </Stat>
      </Stats>
      {quality_reason && (
        <Notice tone="warn">
          <UserText>{quality_reason}</UserText>
        </Notice>
      )}
      {skipped.length > 0 && <PathList label="Skipped" rows={skipped} />}
      {comparison && (
        <>
          {quality !== "suspect" && <MissingNotice comparison={comparison} />}
          <HiddenNotice comparison={comparison} way={way} />
          <PathLists lists={{ Hidden: comparison.changes.hidden }} />
        </>
      )}
      <p className="field-hint">{summary.caveat}</p>
    </Card>
  );
}
