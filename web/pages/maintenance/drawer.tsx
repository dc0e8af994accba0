import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { BellOff, type LucideIcon, Play, RotateCw, Undo2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Task, TaskAction } from "../../../core/api/schemas/tasks.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL } from "../../api/client.ts";
import { useCan } from "../../api/session.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { EventLog } from "../../ui/event-log.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Facts } from "../../ui/figures.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time, useNow } from "../../ui/time.tsx";
import { describeSnapshot } from "../snapshots/words.ts";
import { TargetName } from "../targets/parts.tsx";
import { ERROR_KINDS, isMoving, statusOfTask } from "./status.ts";

const ACTIONS: Record<TaskAction, { label: string; icon: LucideIcon }> = {
  cancel: { label: "Undo", icon: Undo2 },
  "retry-now": { label: "Retry now", icon: RotateCw },
  ignore: { label: "Ignore", icon: BellOff },
  unignore: { label: "Stop ignoring", icon: Play },
};

export function TaskDrawer({ task: opened, onClose }: { task: Task; onClose: () => void }): ReactNode {
  const params = { job_id: opened.job_id, task_id: opened.id };
  const canManage = useCan("manage");
  const query = useQuery({
    queryKey: ["task", params],
    queryFn: ({ signal }) => api.getTask({ params, signal }),
    placeholderData: opened,
    refetchInterval: ({ state }) => (isMoving(state.data) ? POLL.busy : POLL.idle),
  });
  return (
    <Dialog drawer title={opened.kind === "delete" ? "Delete log" : "Cleanup log"} onClose={onClose}>
      <Loaded query={query}>
        {(task) => (
          <>
            <TaskDetails task={task} />
            {canManage && <TaskActions task={task} />}
            <EventLog
              name={params}
              state={`${task.status} ${task.updated_at}`}
              busy={isMoving(task)}
              fetchPage={(page, signal) => api.listTaskEvents({ params, query: page, signal })}
            />
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function TaskDetails({ task }: { task: Task }): ReactNode {
  const waits = task.not_before_at > useNow() + 10 && task.status === "queued";
  const { job_id, run_id } = task;
  return (
    <>
      {waits && (
        <Notice title={`Waiting until ${formatDateTime(task.not_before_at)}`}>
          {task.kind === "delete"
            ? "Until then the snapshot can be restored, and the delete undone."
            : "Until then the run can be resumed."}
        </Notice>
      )}
      {task.waiting_for_node && (
        <Notice tone="warn">
          It starts when the node that has its target is online, and uses no attempts meanwhile.
        </Notice>
      )}
      {task.last_error && (
        <Notice
          tone={task.status === "done" ? "info" : "warn"}
          title={ERROR_KINDS[task.last_error_kind ?? "unknown"]}
        >
          <UserText>{task.last_error}</UserText>
        </Notice>
      )}
      <Facts
        facts={{
          Status: <Badge {...statusOfTask(task)} />,
          Target: <TargetName id={task.target_id} />,
          Snapshot: task.kind === "delete" && <SnapshotOfTask task={task} />,
          Run: task.kind === "cleanup" && (
            <Link to="/jobs/$job_id/runs" params={{ job_id }} search={{ run: run_id }} className="mono">
              {run_id}
            </Link>
          ),
          Requested: (
            <>
              <Time at={task.created_at} /> by <UserText>{task.requested_by}</UserText>
              {task.force && ", with force"}
            </>
          ),
          Reason: task.reason && <UserText>{task.reason}</UserText>,
          Attempts: task.attempts,
          "Last attempt": task.last_attempt_at === null ? "None yet" : <Time at={task.last_attempt_at} />,
          "Next attempt": task.next_attempt_at === null ? "None planned" : <Time at={task.next_attempt_at} />,
          Ignored: task.ignored_at !== null && (
            <>
              <Time at={task.ignored_at} /> by <UserText>{task.ignored_by ?? ""}</UserText>
            </>
          ),
          "Ignored because": task.ignore_reason && <UserText>{task.ignore_reason}</UserText>,
        }}
      />
    </>
  );
}

function SnapshotOfTask({ task: { job_id, run_id, target_id } }: { task: Task }): ReactNode {
  const params = { job_id, run_id };
  const { data } = useQuery({
    queryKey: ["snapshot", params],
    queryFn: ({ signal }) => api.getSnapshot({ params, signal }),
  });
  const others =
    data?.copies.filter((copy) => copy.status === "deleting" && copy.target_id !== target_id) ?? [];
  return (
    <>
      <Link to="/jobs/$job_id/snapshots/$run_id" params={params}>
        {data ? describeSnapshot(data) : run_id}
      </Link>
      {others.length > 0 && (
        <Notice tone="warn">
          This task is for one copy. {formatCount(others.length, "other is", "others are")} being deleted too,
          by{" "}
          <Link to="/maintenance" search={{ job_id, kind: "delete" }}>
            separate tasks
          </Link>
          .
        </Notice>
      )}
    </>
  );
}

function TaskActions({ task }: { task: Task }): ReactNode {
  /** Set while the person is saying why the task should be ignored. */
  const [reason, setReason] = useState<string>();
  const act = useAction(
    (action: TaskAction) =>
      api.actOnTask({
        params: { job_id: task.job_id, task_id: task.id },
        body: { action, reason: reason || undefined },
      }),
    () => setReason(undefined),
  );
  if (reason !== undefined) {
    return (
      <Form
        action={{ ...act, mutate: () => act.mutate("ignore") }}
        submit="Ignore task"
        onCancel={() => setReason(undefined)}
      >
        <TextField
          label="Why ignore it?"
          hint="Holdfast stops trying, and the data stays where it is."
          autoFocus
          maxLength={1000}
          value={reason}
          onChange={setReason}
        />
      </Form>
    );
  }
  return (
    <>
      <ErrorNotice error={act.error} />
      {task.actions.length > 0 && (
        <div className="row">
          {task.actions.map((action) => (
            <Button
              key={action}
              icon={ACTIONS[action].icon}
              variant={action === "cancel" ? "primary" : undefined}
              busy={act.isPending && act.variables === action}
              onClick={() => (action === "ignore" ? setReason("") : act.mutate(action))}
            >
              {ACTIONS[action].label}
            </Button>
          ))}
        </div>
      )}
    </>
  );
}
