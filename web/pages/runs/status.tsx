import type { ReactNode } from "react";
import type { Run, RunSource, RunStatus } from "../../../core/api/schemas/runs.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { Status } from "../../ui/badge.tsx";
import { Progress } from "../../ui/figures.tsx";
import { formatDuration, formatNumber } from "../../ui/format.ts";
import { Sub } from "../../ui/table.tsx";
import { useNow } from "../../ui/time.tsx";

export const RUN_STATUS: Record<RunStatus, Status> = {
  queued: { label: "Queued", tone: "neutral" },
  running: { label: "Running", tone: "info" },
  succeeded: { label: "Succeeded", tone: "good" },
  failed: { label: "Failed", tone: "bad" },
  interrupted: { label: "Interrupted", tone: "warn" },
  cancelled: { label: "Cancelled", tone: "neutral" },
};

export function describeSource({ client, host, path }: RunSource): string {
  if (client === "browser") return `${path || "A folder"}, in a browser`;
  return [host, path].filter(Boolean).join(":") || "The API";
}

export function RunProgress({ run: { progress } }: { run: Run }): ReactNode {
  const known = progress?.scan_complete && progress.total_bytes > 0;
  return (
    <div>
      <Progress
        label="Backup progress"
        fraction={known ? progress.done_bytes / progress.total_bytes : undefined}
      />
      <Sub>
        {progress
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
