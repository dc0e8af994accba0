import type { ReactNode } from "react";
import type { Run, RunKind, RunSource, RunStatus } from "../../../core/api/schemas/runs.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useNodes } from "../../api/directory.ts";
import { Badge, type Status } from "../../ui/badge.tsx";
import { Progress } from "../../ui/figures.tsx";
import { formatDuration, formatNumber } from "../../ui/format.ts";
import { Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { useNow } from "../../ui/time.tsx";
import { WAITING_FOR_NODE } from "../nodes/parts.tsx";

export const RUN_STATUS: Record<RunStatus, Status> = {
  queued: { label: "Queued", tone: "neutral" },
  running: { label: "Running", tone: "info" },
  succeeded: { label: "Succeeded", tone: "good" },
  failed: { label: "Failed", tone: "bad" },
  interrupted: { label: "Interrupted", tone: "warn" },
  cancelled: { label: "Cancelled", tone: "neutral" },
};

export const RUN_KINDS: Record<RunKind, string> = {
  backup: "Backup",
  replication: "Replication",
  restore: "Restore",
  verify: "Verify",
};

export function RunBadge({ run }: { run: Run }): ReactNode {
  return <Badge {...(run.waiting_for_node ? WAITING_FOR_NODE : RUN_STATUS[run.status])} />;
}

/** Whether it is worth watching closely. One that waits for its node is not. */
export function isUnderWay(run: Run | undefined): boolean {
  return run?.status === "running" || (run?.status === "queued" && !run.waiting_for_node);
}

/** An agent's run records its node's id as the host. */
export function Source({ source: { client, host, path } }: { source: RunSource }): ReactNode {
  const node = useNodes().data?.find(({ id }) => client === "agent" && id === host);
  if (client === "browser") return <UserText>{`${path || "A folder"}, in a browser`}</UserText>;
  return <UserText>{[node?.name ?? host, path].filter(Boolean).join(":") || "The API"}</UserText>;
}

export function RunProgress({ run: { kind, progress } }: { run: Run }): ReactNode {
  const known = progress?.scan_complete && progress.total_bytes > 0;
  return (
    <div>
      <Progress
        label={`${RUN_KINDS[kind]} progress`}
        fraction={known ? progress.done_bytes / progress.total_bytes : undefined}
      />
      <Sub>
        {progress && kind === "replication" && progress.total_files === 0
          ? `${formatBytes(progress.transfer_bytes)} sent`
          : progress
            ? `${formatNumber(progress.done_files)} of ${formatCount(progress.total_files, "file")}${progress.scan_complete ? "" : " so far"} · ${formatBytes(progress.done_bytes)} of ${formatBytes(progress.total_bytes)} · ${formatBytes(progress.transfer_bytes)} sent`
            : "Starting…"}
      </Sub>
    </div>
  );
}

export function RunDuration({ run }: { run: Run }): ReactNode {
  const now = useNow();
  const end = run.ended_at ?? (run.status === "running" ? now : null);
  return end === null ? "–" : formatDuration(end - run.started_at);
}
