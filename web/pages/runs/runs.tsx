import { getRouteApi, Link } from "@tanstack/react-router";
import { Activity } from "lucide-react";
import type { ReactNode } from "react";
import type { Run } from "../../../core/api/schemas/runs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import { resultFacts } from "../../../core/runs/result-facts.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { oneOf } from "../../shell/search.ts";
import { labelsOf } from "../../ui/badge.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { type Column, PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { NodeName } from "../nodes/parts.tsx";
import { TargetName } from "../targets/parts.tsx";
import { RunDrawer } from "./drawer.tsx";
import { isUnderWay, RUN_KINDS, RUN_STATUS, RunBadge, RunDuration, RunProgress, Source } from "./status.tsx";

const route = getRouteApi("/app/jobs/$job_id/runs");

function outcomeOf(run: Run): ReactNode {
  if (run.status === "running") return <RunProgress run={run} />;
  if (run.error) return <UserText>{run.error}</UserText>;
  if (run.status === "queued") return <span className="muted">Not started</span>;
  if (run.result)
    return (
      resultFacts(run.result)
        .map((fact) => fact.join(" "))
        .join(" · ") || "Nothing to do"
    );
  if (run.kind !== "backup") return null;
  if (!run.summary) return <span className="muted">No snapshot</span>;
  const { source_files, source_bytes, transfer_bytes } = run.summary;
  return `${formatCount(source_files, "file")}, ${formatBytes(source_bytes)}; ${formatBytes(transfer_bytes)} sent`;
}

const COLUMNS: Column<Run>[] = [
  {
    title: "Started",
    kind: "main",
    cell: (run) => (
      <>
        <Link from="/jobs/$job_id/runs" search={(search) => ({ ...search, run: run.id })} resetScroll={false}>
          <Time at={run.started_at} />
        </Link>
        {run.name && (
          <Sub>
            <UserText>{run.name}</UserText>
          </Sub>
        )}
      </>
    ),
  },
  {
    title: "Kind",
    cell: ({ kind, target_id, node_id }) => (
      <>
        {RUN_KINDS[kind]}
        <Sub>
          {kind === "replication" && target_id ? (
            <>
              to <TargetName id={target_id} />
            </>
          ) : (
            node_id !== HUB_NODE_ID && (
              <>
                on <NodeName id={node_id} />
              </>
            )
          )}
        </Sub>
      </>
    ),
  },
  { title: "Status", cell: (run) => <RunBadge run={run} /> },
  { title: "Took", kind: "number", cell: (run) => <RunDuration run={run} /> },
  { title: "Outcome", kind: "wide", cell: outcomeOf },
  {
    title: "By",
    kind: "wide",
    cell: (run) => (
      <>
        <UserText>{run.started_by}</UserText>
        {run.source && (
          <Sub>
            <Source source={run.source} />
          </Sub>
        )}
      </>
    ),
  },
];

export function RunsPage(): ReactNode {
  const job = useJob();
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const status = oneOf(RUN_STATUS, search.status);
  const kind = oneOf(RUN_KINDS, search.kind);
  const paged = usePaged<Run>({
    key: ["runs", job.id, status, kind],
    fetchPage: (page, signal) =>
      api.listRuns({
        params: { job_id: job.id },
        query: { ...page, kind, status: status && [status] },
        signal,
      }),
    isBusy: isUnderWay,
  });
  return (
    <>
      <div className="filters">
        <SelectField
          label="Status"
          options={{ "": "Any", ...labelsOf(RUN_STATUS) }}
          value={status ?? ""}
          onChange={(chosen) => navigate({ search: { status: chosen, kind } })}
        />
        <SelectField
          label="Kind"
          options={{ "": "Any", ...RUN_KINDS }}
          value={kind ?? ""}
          onChange={(chosen) => navigate({ search: { status, kind: chosen } })}
        />
      </div>
      <PagedTable
        label="Runs"
        paged={paged}
        columns={COLUMNS}
        keyOf={(run) => run.id}
        empty={
          <EmptyState icon={Activity} title={status || kind ? "No run matches" : "No runs yet"}>
            Each backup, and each replication, restore or verify by a node or the hub, shows here while it
            happens, and afterwards.
          </EmptyState>
        }
      />
      {search.run && (
        <RunDrawer
          runId={search.run}
          onClose={() => navigate({ search: { status, kind }, resetScroll: false })}
        />
      )}
    </>
  );
}
