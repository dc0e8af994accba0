import { Link } from "@tanstack/react-router";
import { ScrollText, Trash2, Undo2 } from "lucide-react";
import type { ReactNode } from "react";
import type { Copy, Snapshot } from "../../../core/api/schemas/snapshots.ts";
import type { Task } from "../../../core/api/schemas/tasks.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useCan } from "../../api/session.ts";
import { ActionButton, IconButton } from "../../ui/button.tsx";
import { formatDateTime, formatNumber } from "../../ui/format.ts";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { SnapshotSource } from "../snapshot/source.tsx";
import { PinButton, SnapshotBadges } from "./parts.tsx";
import type { Selection } from "./selection.ts";
import { COPY_STATUS, describeSnapshot, describeTarget, FORMATS, isDeletable } from "./words.ts";

function CopyLine({ copy, snapshot }: { copy: Copy; snapshot: Snapshot }): ReactNode {
  return (
    <div className={copy.status === "present" ? undefined : "muted"}>
      <UserText>{describeTarget(copy.target)}</UserText>
      <Sub>
        <span title={copy.artifact_format}>{FORMATS[copy.artifact_format]}</span>
        {copy.role === "replica" && " replica"}
        {copy.status !== snapshot.status && ` · ${COPY_STATUS[copy.status].label.toLowerCase()}`}
        {copy.status === "present" && copy.destroy_at !== null && (
          <>
            {" "}
            · expires <Time at={copy.destroy_at} />
          </>
        )}
      </Sub>
    </div>
  );
}

export const COLUMNS: Column<Snapshot>[] = [
  {
    title: "Taken",
    kind: "main",
    cell: ({ job_id, run_id, ended_at }) => (
      <>
        <Link to="/jobs/$job_id/snapshots/$run_id" params={{ job_id, run_id }}>
          <Time at={ended_at} />
        </Link>
        <Sub>
          <time>{formatDateTime(ended_at)}</time>
        </Sub>
      </>
    ),
  },
  {
    title: "Name",
    kind: "wide",
    cell: ({ name, tiers, ...row }) =>
      name ? (
        <>
          <UserText>{name}</UserText>
          {tiers.length > 0 && (
            <Sub>
              <UserText>{tiers.join(", ")}</UserText>
            </Sub>
          )}
        </>
      ) : (
        row.source && (
          <Sub>
            <SnapshotSource snapshot={row} />
          </Sub>
        )
      ),
  },
  {
    title: "Size",
    kind: "number",
    cell: (row) => (
      <>
        {formatBytes(row.source_bytes)}
        <Sub>{formatBytes(row.transfer_bytes)} sent</Sub>
      </>
    ),
  },
  {
    title: "Files",
    kind: "number",
    cell: (row) => (
      <>
        {formatNumber(row.source_files)}
        <Sub>{formatCount(row.source_dirs, "folder")}</Sub>
      </>
    ),
  },
  {
    title: "Target and format",
    cell: (row) => row.copies.map((copy) => <CopyLine key={copy.target_id} copy={copy} snapshot={row} />),
  },
  {
    title: "Status",
    cell: (row) => (
      <>
        <SnapshotBadges snapshot={row} />
        {row.status === "present" && row.verified_at !== null && (
          <Sub>
            verified <Time at={row.verified_at} />
          </Sub>
        )}
        {row.delete_task?.waiting_for_node && <Sub>waiting for node</Sub>}
        {row.status === "deleting" &&
          row.restorable &&
          !row.delete_task?.waiting_for_node &&
          row.delete_task?.next_attempt_at && (
            <Sub>
              goes <Time at={row.delete_task.next_attempt_at} />
            </Sub>
          )}
      </>
    ),
  },
];

export function selectColumn(selection: Selection): Column<Snapshot> {
  const onPage = selection.choosable.filter(selection.has).length;
  const all = onPage > 0 && onPage === selection.choosable.length;
  return {
    title: "Select",
    kind: "select",
    header: (
      <input
        type="checkbox"
        aria-label="Select all on this page"
        ref={(input) => {
          if (input) input.indeterminate = onPage > 0 && !all;
        }}
        checked={all}
        disabled={selection.choosable.length === 0}
        onChange={() => selection.setPage(!all)}
      />
    ),
    cell: (row) =>
      isDeletable(row) && (
        <input
          type="checkbox"
          aria-label={`Select ${describeSnapshot(row)}`}
          checked={selection.has(row)}
          onChange={({ nativeEvent }) =>
            selection.toggle(row, nativeEvent instanceof MouseEvent && nativeEvent.shiftKey)
          }
        />
      ),
  };
}

interface RowActionsProps {
  snapshot: Snapshot;
  onDelete: () => void;
  onShowLog: (task: Task) => void;
}

export function RowActions({ snapshot, onDelete, onShowLog }: RowActionsProps): ReactNode {
  const canManage = useCan("manage");
  const task = snapshot.delete_task;
  return (
    <div className="row">
      {canManage && task?.actions.includes("cancel") && (
        <ActionButton
          small
          icon={Undo2}
          run={() =>
            api.cancelDelete({ params: { job_id: snapshot.job_id, run_id: snapshot.run_id }, body: {} })
          }
          done="Delete undone. The snapshot stays."
        >
          Undo
        </ActionButton>
      )}
      {task && <IconButton icon={ScrollText} label="Delete log" onClick={() => onShowLog(task)} />}
      {canManage && isDeletable(snapshot) && (
        <>
          <PinButton compact snapshot={snapshot} />
          <IconButton icon={Trash2} label="Delete" onClick={onDelete} />
        </>
      )}
    </div>
  );
}
