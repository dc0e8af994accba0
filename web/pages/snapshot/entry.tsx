import { Link } from "@tanstack/react-router";
import { Download, File, FileSymlink, Folder, History } from "lucide-react";
import type { ReactNode } from "react";
import type { ApiEntry, SnapshotLabel } from "../../../core/api/schemas/entries.ts";
import { fromBase64Url } from "../../../core/names.ts";
import { useJob } from "../../api/jobs.ts";
import { formatClockTime } from "../../ui/format.ts";
import { Sub } from "../../ui/table.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { DownloadControl } from "./download.tsx";
import { placeOfPath } from "./place.ts";

const ICONS = { file: File, dir: Folder, symlink: FileSymlink };

export function EntryIcon({ kind }: { kind: ApiEntry["kind"] }): ReactNode {
  const Icon = ICONS[kind];
  return (
    <Icon
      className={`entry-icon ${kind}`}
      role="img"
      aria-hidden={false}
      aria-label={{ file: "File", dir: "Folder", symlink: "Link" }[kind]}
    />
  );
}

/** An entry's whole path, leading to its place in the snapshot `runId`. */
export function EntryPath({ entry, runId }: { entry: ApiEntry; runId: string }): ReactNode {
  const job = useJob();
  return (
    <Link
      to="/jobs/$job_id/snapshots/$run_id"
      params={{ job_id: job.id, run_id: runId }}
      {...placeOfPath(job, fromBase64Url(entry.raw_path))}
      className="entry-path"
    >
      <EntryIcon kind={entry.kind} />
      <UserText>{entry.path}</UserText>
    </Link>
  );
}

export function EntryActions({
  entry,
  runId,
  withHistory = true,
}: {
  entry: ApiEntry;
  runId: string;
  withHistory?: boolean;
}): ReactNode {
  const job = useJob();
  const path = fromBase64Url(entry.raw_path);
  const name = visibleText(entry.name);
  return (
    <div className="row">
      {withHistory && entry.kind !== "dir" && (
        <Link
          to="/jobs/$job_id/history"
          params={{ job_id: job.id }}
          {...placeOfPath(job, path)}
          className="button quiet icon"
          title="History"
          aria-label={`History of ${name}`}
        >
          <History />
        </Link>
      )}
      {entry.kind !== "symlink" && (
        <DownloadControl
          kind={entry.kind}
          runId={runId}
          path={path}
          bytes={entry.size}
          className="button quiet icon"
          title={entry.kind === "dir" ? "Download as zip" : "Download"}
          aria-label={`Download ${name}`}
        >
          <Download />
        </DownloadControl>
      )}
    </div>
  );
}

export function SnapshotLink({ snapshot }: { snapshot: SnapshotLabel }): ReactNode {
  return (
    <>
      <Link to="/jobs/$job_id/snapshots/$run_id" params={{ job_id: useJob().id, run_id: snapshot.run_id }}>
        <time>{formatClockTime(snapshot.ended_at)}</time>
      </Link>
      {snapshot.name && (
        <Sub>
          <UserText>{snapshot.name}</UserText>
        </Sub>
      )}
    </>
  );
}
