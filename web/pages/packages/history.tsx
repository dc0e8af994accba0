import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { pathOf } from "../../../core/api/client.ts";
import { routes } from "../../../core/api/routes/index.ts";
import type { HistoryItem } from "../../../core/api/schemas/packages.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { PagedTable, Sub } from "../../ui/table.tsx";
import { SnapshotLink } from "../snapshot/entry.tsx";

const SHOWN_DIGITS = 16;

export function IndexHistory(): ReactNode {
  const job_id = useJob().id;
  const paged = usePaged({
    key: ["index history", job_id],
    fetchPage: (query, signal) => api.listHistory({ params: { job_id }, query, signal }),
  });
  const items = paged.query.data?.items ?? [];
  // The hub works a patch out from both snapshots.
  const hasPredecessor = (item: HistoryItem): boolean =>
    item === items[0] ? paged.number > 1 : items.some(({ index }) => index === item.predecessor);
  const link = (kind: "index" | "patch", item: HistoryItem): ReactNode => {
    const name = item[kind];
    if (name === null) return <span className="muted">None</span>;
    const route = kind === "index" ? routes.downloadIndex : routes.downloadPatch;
    const short = name.slice(0, SHOWN_DIGITS);
    if (kind === "patch" && !hasPredecessor(item)) {
      return (
        <span title={name}>
          <span className="mono">{short}</span>
          <Sub>The snapshot before it is deleted</Sub>
        </span>
      );
    }
    return (
      <a
        className="text-name mono"
        download
        href={pathOf(route, { params: { job_id, run_id: item.run_id } })}
        title={name}
        aria-label={`Download the ${kind} ${short}`}
      >
        <Download />
        {short}
      </a>
    );
  };
  return (
    <>
      <div>
        <h2>History</h2>
        <p className="muted">
          Oldest first. An index lists a snapshot, and a patch what changed since the one before. Both are
          text, named by their SHA-256.
        </p>
      </div>
      <PagedTable
        label="History"
        paged={paged}
        keyOf={({ run_id }) => run_id}
        empty={<p className="muted">No snapshot on this page can be read.</p>}
        columns={[
          {
            title: "Snapshot",
            kind: "main",
            cell: ({ run_id, time_at }) => (
              <SnapshotLink snapshot={{ run_id, ended_at: time_at, name: null }} />
            ),
          },
          { title: "Index", kind: "wide", cell: (item) => link("index", item) },
          { title: "Patch", kind: "wide", cell: (item) => link("patch", item) },
        ]}
      />
    </>
  );
}
