import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import type { Run, RunSummary } from "../../../core/api/schemas/runs.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import { resultFacts } from "../../../core/runs/result-facts.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { EventLog } from "../../ui/event-log.tsx";
import { Facts } from "../../ui/figures.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { NodeName } from "../nodes/parts.tsx";
import { TargetName } from "../targets/parts.tsx";
import { isUnderWay, RUN_KINDS, RunBadge, RunDuration, RunProgress, Source } from "./status.tsx";

export function RunDrawer({ runId, onClose }: { runId: string; onClose: () => void }): ReactNode {
  const params = { job_id: useJob().id, run_id: runId };
  const query = useQuery({
    queryKey: ["run", params],
    queryFn: ({ signal }) => api.getRun({ params, signal }),
    refetchInterval: ({ state }) => (isUnderWay(state.data) ? POLL.busy : POLL.idle),
  });
  return (
    <Dialog drawer title="Run" onClose={onClose}>
      <Loaded query={query}>
        {(run) => (
          <>
            <RunDetails run={run} />
            <EventLog
              name={params}
              state={run.status}
              busy={isUnderWay(run)}
              fetchPage={(page, signal) => api.listRunEvents({ params, query: page, signal })}
            />
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function summaryFacts(summary: RunSummary): Record<string, ReactNode> {
  const entries = (count: number): ReactNode => count > 0 && formatCount(count, "entry", "entries");
  const rules = Object.entries(summary.excluded_by).map(([rule, { entries: count, bytes }]) => (
    <div key={rule}>
      <UserText>{rule}</UserText>: {entries(count)}
      {bytes > 0 && `, ${formatBytes(bytes)}`}
    </div>
  ));
  return {
    Found: `${formatCount(summary.source_files, "file")} and ${formatCount(summary.source_dirs, "folder")}, ${formatBytes(summary.source_bytes)}`,
    Read: `${formatCount(summary.read_files, "file")}, ${formatBytes(summary.read_bytes)}`,
    Sent: formatBytes(summary.transfer_bytes),
    "Left out": entries(summary.excluded_entries),
    "By rule": rules.length > 0 && rules,
    Unreadable: entries(summary.unreadable_entries),
    "Kept changing": entries(summary.changed_entries),
    Vanished: entries(summary.vanished_entries),
    "Devices and sockets": entries(summary.special_entries),
  };
}

function RunDetails({ run }: { run: Run }): ReactNode {
  return (
    <>
      {run.waiting_for_node && <Notice tone="warn">It starts by itself when its node is online.</Notice>}
      {run.status === "running" && <RunProgress run={run} />}
      {run.error && (
        <Notice tone={run.status === "failed" ? "bad" : "warn"}>
          <UserText>{run.error}</UserText>
        </Notice>
      )}
      {run.summary?.caveat && (
        <Notice>
          <UserText>{run.summary.caveat}</UserText>
        </Notice>
      )}
      <Facts
        facts={{
          Kind: RUN_KINDS[run.kind],
          Status: <RunBadge run={run} />,
          Node: run.node_id !== HUB_NODE_ID && <NodeName id={run.node_id} />,
          Target: run.target_id && <TargetName id={run.target_id} />,
          Name: run.name && <UserText>{run.name}</UserText>,
          Started: formatDateTime(run.started_at),
          Took: <RunDuration run={run} />,
          By: <UserText>{run.started_by}</UserText>,
          Source: run.source && <Source source={run.source} />,
          ...(run.summary && summaryFacts(run.summary)),
          ...(run.result && Object.fromEntries(resultFacts(run.result))),
          "Run id": <code>{run.id}</code>,
        }}
      />
      <RunActions run={run} />
    </>
  );
}

function RunActions({ run }: { run: Run }): ReactNode {
  const { job_id } = run;
  const canCancel = useCan("manage") && (run.status === "queued" || run.status === "running");
  const cancel = useAction(() => api.cancelRun({ params: { job_id, run_id: run.id } }));
  const run_id = run.kind === "backup" && run.status === "succeeded" ? run.id : run.snapshot_id;
  return (
    <>
      <ErrorNotice error={cancel.error} />
      {(run_id || canCancel) && (
        <div className="row">
          {run_id && (
            <Link to="/jobs/$job_id/snapshots/$run_id" params={{ job_id, run_id }} className="button">
              Open snapshot
            </Link>
          )}
          {canCancel && (
            <Button busy={cancel.isPending} onClick={() => cancel.mutate()}>
              Cancel run
            </Button>
          )}
        </div>
      )}
    </>
  );
}
