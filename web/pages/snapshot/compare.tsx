import { useQuery } from "@tanstack/react-query";
import { getRouteApi } from "@tanstack/react-router";
import { Equal, GitCompareArrows } from "lucide-react";
import type { ReactNode } from "react";
import type { ApiChange, ApiEntry } from "../../../core/api/schemas/entries.ts";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { formatBytes, formatMode } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { contentsFor } from "../../transfer/contents/contents.ts";
import { Badge, type Status } from "../../ui/badge.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { formatClockTime, formatNumber } from "../../ui/format.ts";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { describeSnapshot } from "../snapshots/words.ts";
import { useSnapshot } from "./context.ts";
import { EntryActions, EntryPath } from "./entry.tsx";
import { ScanTable } from "./scan.tsx";

const route = getRouteApi("/app/jobs/$job_id/snapshots/$run_id/compare");
const OFFERED_EACH_WAY = 100;

const CHANGES: Record<ApiChange["change"], Status> = {
  added: { label: "Added", tone: "good" },
  removed: { label: "Removed", tone: "bad" },
  modified: { label: "Modified", tone: "warn" },
  metadata: { label: "Metadata only", tone: "neutral" },
};

/** The job's newest snapshots and those just before this one, newest first. */
async function neighboursOf({ job_id, ended_at }: Snapshot, signal: AbortSignal): Promise<Snapshot[]> {
  const pages = await Promise.all(
    [undefined, ended_at].map((to) =>
      api.listSnapshots({
        params: { job_id },
        query: { to, status: ["present", "deleting"], limit: OFFERED_EACH_WAY },
        signal,
      }),
    ),
  );
  return [...new Map(pages.flatMap(({ items }) => items).map((each) => [each.run_id, each])).values()];
}

export function ComparePage(): ReactNode {
  const snapshot = useSnapshot();
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const query = useQuery({
    queryKey: ["neighbours", snapshot.run_id],
    queryFn: ({ signal }) => neighboursOf(snapshot, signal),
  });
  return (
    <Loaded query={query}>
      {(neighbours) => {
        const others = neighbours.filter((each) => each.restorable && each.run_id !== snapshot.run_id);
        const earlier = neighbours.slice(
          neighbours.findIndex(({ run_id }) => run_id === snapshot.run_id) + 1,
        );
        const base = search.base || (earlier.find(({ restorable }) => restorable) ?? others.at(-1))?.run_id;
        if (!base)
          return (
            <EmptyState icon={GitCompareArrows} title="Nothing to compare with">
              This is the job's only snapshot.
            </EmptyState>
          );
        const options = Object.fromEntries(others.map((each) => [each.run_id, describeSnapshot(each)]));
        options[base] ??= base;
        return (
          <>
            <div className="filters">
              <SelectField
                label="Changes from"
                className="wide"
                options={options}
                value={base}
                onChange={(chosen) => navigate({ search: { base: chosen }, resetScroll: false })}
              />
            </div>
            <KeyGate>
              <Changes key={`${base}/${snapshot.run_id}`} base={base} />
            </KeyGate>
          </>
        );
      }}
    </Loaded>
  );
}

function summaryOf(changes: ApiChange[]): string {
  const counts = Object.entries(CHANGES).map(([kind, { label }]) => ({
    label,
    count: changes.filter(({ change }) => change === kind).length,
  }));
  return counts
    .filter(({ count }) => count > 0)
    .map(({ label, count }) => `${formatNumber(count)} ${label.toLowerCase()}`)
    .join(", ");
}

/** For a change of metadata alone, the parts that differ from `other`. */
function metadataOf(entry: ApiEntry, other: ApiEntry): string {
  const parts = [
    entry.mode !== other.mode && entry.mode !== null && formatMode(entry.mode),
    (entry.uid !== other.uid || entry.gid !== other.gid) && entry.uid !== null && `${entry.uid}:${entry.gid}`,
    entry.modified_at !== other.modified_at &&
      entry.modified_at !== null &&
      formatClockTime(entry.modified_at),
  ];
  return parts.filter(Boolean).join(" · ");
}

function sideOf(
  entry: ApiEntry | null,
  other: ApiEntry | null,
  runId: string,
  change: ApiChange["change"],
): ReactNode {
  if (!entry) return <span className="muted">Absent</span>;
  return (
    <>
      <div className="row">
        {entry.link_target === null ? (
          formatBytes(entry.size)
        ) : (
          <UserText>{`→ ${entry.link_target}`}</UserText>
        )}
        <EntryActions entry={entry} runId={runId} withHistory={false} />
      </div>
      {change === "metadata" && other && <Sub>{metadataOf(entry, other)}</Sub>}
    </>
  );
}

function Changes({ base }: { base: string }): ReactNode {
  const { job_id, run_id } = useSnapshot();
  return (
    <ScanTable<ApiChange>
      label="Changes"
      queryKey={[...contentsKey(job_id), "diff", run_id, base]}
      fetchPage={(page, signal) =>
        contentsFor(job_id).diffSnapshots({ params: { job_id, run_id }, query: { ...page, base }, signal })
      }
      keyOf={({ change, raw_path }) => `${change}/${raw_path}`}
      summary={summaryOf}
      empty={
        <EmptyState icon={Equal} title="No differences">
          The two snapshots hold the same files.
        </EmptyState>
      }
      columns={[
        {
          title: "Path",
          kind: "main",
          cell: ({ before, after }) =>
            after ? (
              <EntryPath entry={after} runId={run_id} />
            ) : (
              before && <EntryPath entry={before} runId={base} />
            ),
        },
        { title: "Change", kind: "wide", cell: ({ change }) => <Badge {...CHANGES[change]} /> },
        { title: "In the other", cell: ({ before, after, change }) => sideOf(before, after, base, change) },
        {
          title: "In this snapshot",
          cell: ({ before, after, change }) => sideOf(after, before, run_id, change),
        },
      ]}
    />
  );
}
