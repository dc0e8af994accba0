import { getRouteApi, Link } from "@tanstack/react-router";
import { Activity } from "lucide-react";
import type { ReactNode } from "react";
import type { Run } from "../../../core/api/schemas/runs.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { oneOf } from "../../shell/search.ts";
import { Badge, labelsOf } from "../../ui/badge.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { type Column, PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { RunDrawer } from "./drawer.tsx";
import { describeSource, RUN_STATUS, RunDuration, RunProgress } from "./status.tsx";

const route = getRouteApi("/app/jobs/$job_id/runs");

function outcomeOf(run: Run): ReactNode {
  if (run.status === "running") return <RunProgress run={run} />;
  if (run.error) return <UserText>{run.error}</UserText>;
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
  { title: "Status", cell: (run) => <Badge {...RUN_STATUS[run.status]} /> },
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
            <UserText>{describeSource(run.source)}</UserText>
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
  const paged = usePaged<Run>({
    key: ["runs", job.id, status],
    fetchPage: (page, signal) =>
      api.listRuns({ params: { job_id: job.id }, query: { ...page, status: status && [status] }, signal }),
    isBusy: (run) => run.status === "running",
  });
  return (
    <>
      <div className="filters">
        <SelectField
          label="Status"
          options={{ "": "Any", ...labelsOf(RUN_STATUS) }}
          value={status ?? ""}
          onChange={(chosen) => navigate({ search: { status: chosen } })}
        />
      </div>
      <PagedTable
        label="Runs"
        paged={paged}
        columns={COLUMNS}
        keyOf={(run) => run.id}
        empty={
          <EmptyState icon={Activity} title={status ? "No run matches" : "No runs yet"}>
            Each attempt at a backup shows here while it happens, and afterwards.
          </EmptyState>
        }
      />
      {search.run && (
        <RunDrawer runId={search.run} onClose={() => navigate({ search: { status }, resetScroll: false })} />
      )}
    </>
  );
}
