import "./snapshots.css";
import { getRouteApi, Link } from "@tanstack/react-router";
import { Camera, GitCompareArrows, SearchX, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import type { Task } from "../../../core/api/schemas/tasks.ts";
import { shellQuote } from "../../../core/shell-quote.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { formatNumber } from "../../ui/format.ts";
import { EmptyState } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { TaskDrawer } from "../maintenance/drawer.tsx";
import { isMoving } from "../maintenance/status.ts";
import { COLUMNS, RowActions, selectColumn } from "./columns.tsx";
import { DeleteDialog } from "./delete-dialog.tsx";
import { FilterBar, hasFilters, queryOfFilters } from "./filters.tsx";
import { type Selection, useSelection } from "./selection.ts";
import { isGone, isVolume } from "./words.ts";

const route = getRouteApi("/app/jobs/$job_id/snapshots");

export function SnapshotsPage(): ReactNode {
  const job = useJob();
  const canManage = useCan("manage");
  const filters = route.useSearch();
  const navigate = route.useNavigate();
  const query = queryOfFilters(filters);
  const paged = usePaged<Snapshot>({
    key: ["snapshots", job.id, query],
    fetchPage: (page, signal) =>
      api.listSnapshots({ params: { job_id: job.id }, query: { ...page, ...query }, signal }),
    isBusy: (snapshot) => isMoving(snapshot.delete_task),
  });
  const rows = paged.query.data?.items ?? [];
  const isBare = paged.query.data?.items.length === 0 && paged.number === 1 && !hasFilters(filters);
  const selection = useSelection(rows);
  const [doomed, setDoomed] = useState<Snapshot[]>();
  const [logOf, setLogOf] = useState<Task>();

  return (
    <>
      {!isBare && (
        <FilterBar
          filters={filters}
          onChange={(search) => {
            selection.clear();
            void navigate({ search, resetScroll: false });
          }}
        />
      )}
      <PagedTable
        label="Snapshots"
        paged={paged}
        keyOf={({ run_id }) => run_id}
        stateOf={(row) => (selection.has(row) ? "selected" : isGone(row) ? "subdued" : undefined)}
        columns={[
          canManage && selectColumn(selection),
          ...COLUMNS,
          {
            title: "Actions",
            kind: "actions",
            cell: (row) => (
              <RowActions snapshot={row} onDelete={() => setDoomed([row])} onShowLog={setLogOf} />
            ),
          },
        ]}
        empty={
          isBare ? (
            <NoSnapshots />
          ) : (
            <EmptyState icon={SearchX} title="No snapshot matches">
              Widen or clear the filters.
            </EmptyState>
          )
        }
      />
      {selection.chosen.length > 0 && (
        <SelectionBar selection={selection} onDelete={() => setDoomed(selection.chosen)} />
      )}
      {doomed && (
        <DeleteDialog snapshots={doomed} onQueued={selection.clear} onClose={() => setDoomed(undefined)} />
      )}
      {logOf && <TaskDrawer task={logOf} onClose={() => setLogOf(undefined)} />}
    </>
  );
}

function SelectionBar({ selection, onDelete }: { selection: Selection; onDelete: () => void }): ReactNode {
  const [newer, older, third] = selection.chosen;
  return (
    <section className="selection-bar row" aria-label="Selection">
      <strong aria-live="polite">{formatNumber(selection.chosen.length)} selected</strong>
      <Button variant="quiet" onClick={selection.clear}>
        Clear
      </Button>
      {newer && older && !third && !selection.chosen.some(isVolume) && (
        <Link
          to="/jobs/$job_id/snapshots/$run_id/compare"
          params={{ job_id: newer.job_id, run_id: newer.run_id }}
          search={{ base: older.run_id }}
          className="button"
        >
          <GitCompareArrows />
          Compare
        </Link>
      )}
      <Button variant="danger" icon={Trash2} onClick={onDelete}>
        Delete selected
      </Button>
    </section>
  );
}

function NoSnapshots(): ReactNode {
  const job = useJob();
  const canBackUp = useCan("backup") && job.status === "active" && !job.source;
  return (
    <EmptyState
      icon={Camera}
      title="No snapshots yet"
      action={
        canBackUp && (
          <>
            <CodeBlock label="the backup command">{`holdfast backup FOLDER --job ${shellQuote(job.name)}`}</CodeBlock>
            <Link to="/jobs/$job_id/backup" params={{ job_id: job.id }} className="button primary">
              Back up from the browser
            </Link>
          </>
        )
      }
    >
      Each successful backup adds one here.
    </EmptyState>
  );
}
