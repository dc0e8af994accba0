import { getRouteApi, Link } from "@tanstack/react-router";
import { Wrench } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Task } from "../../../core/api/schemas/tasks.ts";
import { api } from "../../api/client.ts";
import { usePaged } from "../../api/paging.ts";
import { oneOf } from "../../shell/search.ts";
import { Badge, labelsOf } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { type Column, PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { JobSelect } from "../jobs/select.tsx";
import { TargetName } from "../targets/parts.tsx";
import { TaskDrawer } from "./drawer.tsx";
import { ERROR_KINDS, isMoving, STUCK, statusOfTask, TASK_KINDS, TASK_STATUS } from "./status.ts";

type ListedTask = Task & { job_name: string };

const route = getRouteApi("/app/maintenance");
const STATUS_FILTERS = { stuck: "Needs a person", ...labelsOf(TASK_STATUS) };

const COLUMNS: Column<ListedTask>[] = [
  {
    title: "Task",
    kind: "main",
    cell: (task) => (
      <>
        <strong>{TASK_KINDS[task.kind]}</strong>
        {task.reason && (
          <Sub>
            <UserText>{task.reason}</UserText>
          </Sub>
        )}
      </>
    ),
  },
  {
    title: "Job",
    cell: ({ job_id, job_name }) => (
      <Link to="/jobs/$job_id/snapshots" params={{ job_id }}>
        <UserText>{job_name}</UserText>
      </Link>
    ),
  },
  { title: "Target", cell: ({ target_id }) => <TargetName id={target_id} /> },
  {
    title: "Status",
    cell: (task) => (
      <>
        <Badge {...statusOfTask(task)} />
        {task.last_error_kind && task.status !== "done" && <Sub>{ERROR_KINDS[task.last_error_kind]}</Sub>}
      </>
    ),
  },
  {
    title: "Requested",
    cell: (task) => (
      <>
        <Time at={task.created_at} />
        <Sub>
          <UserText>{task.requested_by}</UserText>
        </Sub>
      </>
    ),
  },
  { title: "Attempts", kind: "number", cell: (task) => task.attempts },
  {
    title: "Next attempt",
    cell: (task) => task.next_attempt_at !== null && <Time at={task.next_attempt_at} />,
  },
];

export function MaintenancePage(): ReactNode {
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const [opened, setOpened] = useState<Task>();
  const kind = oneOf(TASK_KINDS, search.kind);
  const status = oneOf(STATUS_FILTERS, search.status);
  const query = { job_id: search.job_id, kind, status: status === "stuck" ? STUCK : status && [status] };
  const paged = usePaged<ListedTask>({
    key: ["tasks", query],
    fetchPage: (page, signal) => api.listTasks({ query: { ...page, ...query }, signal }),
    isBusy: isMoving,
  });
  const filter = (change: typeof search): void => void navigate({ search: { ...search, ...change } });

  return (
    <>
      <PageHeader title="Maintenance">Every delete, and every cleanup after an unfinished run.</PageHeader>
      <div className="filters">
        <JobSelect
          label="Job"
          none="Any"
          value={search.job_id ?? ""}
          onChange={(job_id) => filter({ job_id })}
        />
        <SelectField
          label="Kind"
          options={{ "": "Any", ...TASK_KINDS }}
          value={kind ?? ""}
          onChange={(chosen) => filter({ kind: chosen })}
        />
        <SelectField
          label="Status"
          options={{ "": "Any", ...STATUS_FILTERS }}
          value={status ?? ""}
          onChange={(chosen) => filter({ status: chosen })}
        />
      </div>
      <PagedTable
        label="Tasks"
        paged={paged}
        keyOf={(task) => task.id}
        columns={[
          ...COLUMNS,
          {
            title: "Actions",
            kind: "actions",
            cell: (task) => (
              <Button small onClick={() => setOpened(task)}>
                Show log
              </Button>
            ),
          },
        ]}
        empty={
          <EmptyState
            icon={Wrench}
            title={kind || status || search.job_id ? "No task matches" : "Nothing to tidy"}
          >
            Deletes and cleanups run in the background. You can watch, retry and undo them here.
          </EmptyState>
        }
      />
      {opened && <TaskDrawer task={opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}
