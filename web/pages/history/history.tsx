import { Link, useSearch } from "@tanstack/react-router";
import { History } from "lucide-react";
import type { ReactNode } from "react";
import type { FileVersion } from "../../../core/api/schemas/entries.ts";
import { pathOfQuery } from "../../../core/browse/entries.ts";
import { joinSpans } from "../../../core/browse/join-spans.ts";
import { toText } from "../../../core/names.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { contentsFor } from "../../transfer/contents/contents.ts";
import { Badge } from "../../ui/badge.tsx";
import { formatDateTime, formatNumber } from "../../ui/format.ts";
import { EmptyState } from "../../ui/states.tsx";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { AttachedButton } from "../snapshot/attached.tsx";
import { EntryActions, SnapshotLink } from "../snapshot/entry.tsx";
import { queryOfPath } from "../snapshot/paths.ts";
import { usePlace } from "../snapshot/place.ts";
import { ScanTable } from "../snapshot/scan.tsx";

const COLUMNS: Column<FileVersion>[] = [
  {
    title: "Version",
    kind: "main",
    cell: ({ entry }) =>
      entry ? (
        <>
          <strong>
            <UserText>
              {entry.link_target === null ? formatBytes(entry.size) : `→ ${entry.link_target}`}
            </UserText>
          </strong>
          <AttachedButton entry={entry} />
          {entry.modified_at !== null && <Sub>modified {formatDateTime(entry.modified_at)}</Sub>}
        </>
      ) : (
        <Badge label="Absent" tone="neutral" />
      ),
  },
  { title: "From", kind: "wide", cell: ({ oldest }) => <SnapshotLink snapshot={oldest} /> },
  { title: "Until", kind: "wide", cell: ({ newest }) => <SnapshotLink snapshot={newest} /> },
  { title: "Snapshots", kind: "number", cell: ({ snapshot_count }) => formatNumber(snapshot_count) },
  {
    title: "Actions",
    kind: "actions",
    cell: ({ entry, newest }) =>
      entry && <EntryActions entry={entry} runId={newest.run_id} withHistory={false} />,
  },
];

function summaryOf(spans: FileVersion[]): string {
  const versions = new Set(spans.filter(({ entry }) => entry).map(({ version_id }) => version_id)).size;
  const snapshots = spans.reduce((total, span) => total + span.snapshot_count, 0);
  return `${formatCount(versions, "distinct version")} across ${formatCount(snapshots, "snapshot")}, newest first`;
}

export function HistoryPage(): ReactNode {
  return (
    <KeyGate>
      <Versions />
    </KeyGate>
  );
}

function Versions(): ReactNode {
  const job_id = useJob().id;
  const path = pathOfQuery(usePlace(useSearch({ from: "/app/jobs/$job_id/history" })));
  const nothing = (
    <EmptyState
      icon={History}
      title="No history to show"
      action={
        <Link to="/jobs/$job_id/find" params={{ job_id }} className="button">
          Find a file
        </Link>
      }
    >
      Choose a file in a snapshot to see its versions.
    </EmptyState>
  );
  if (!path) return nothing;
  return (
    <>
      <h2 className="large">
        History of <UserText>{toText(path)}</UserText>
      </h2>
      <ScanTable<FileVersion>
        key={path}
        label="Versions"
        queryKey={[...contentsKey(job_id), "history", path]}
        fetchPage={(page, signal) =>
          contentsFor(job_id).getFileHistory({
            params: { job_id },
            query: { ...page, ...queryOfPath(path) },
            signal,
          })
        }
        join={joinSpans}
        columns={COLUMNS}
        keyOf={({ newest }) => newest.run_id}
        summary={summaryOf}
        empty={nothing}
      />
    </>
  );
}
