import type { ReactNode } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { BackupSession, BackupState, Running } from "../../transfer/backup/session.ts";
import type { ChosenFolder } from "../../transfer/folders/choose.ts";
import { formatRate, formatTimeLeft, ProgressLine, TroubleNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { visibleText } from "../../ui/text.tsx";
import { MissingNotice } from "./warnings.tsx";

interface RunningProps {
  session: BackupSession;
  state: BackupState;
  chosen: ChosenFolder;
  running: Running;
}

export function RunningCard({ session, state, chosen, running }: RunningProps): ReactNode {
  const { comparison, trouble } = state;
  const { progress, isCancelling } = running;
  const { done_files = 0, done_bytes = 0, transfer_bytes = 0 } = progress ?? {};
  // The backup's own walk stays only a little ahead of its reading, so the comparison knows the total sooner.
  const total = progress?.scan_complete
    ? { files: progress.total_files, bytes: progress.total_bytes }
    : comparison;
  const rate = trouble ? undefined : running.rate;
  return (
    <Card
      title={`Backing up ${visibleText(chosen.name)}`}
      description="You can use the rest of the console meanwhile. Keep this tab open."
      actions={
        <Button busy={isCancelling} onClick={() => session.cancel()}>
          Cancel
        </Button>
      }
    >
      <TroubleNotice reason={trouble} />
      {comparison && <MissingNotice comparison={comparison} />}
      <ProgressLine
        label="Backup progress"
        fraction={total?.bytes ? Math.min(0.99, done_bytes / total.bytes) : undefined}
      >
        {!progress
          ? "Starting"
          : !total
            ? `${formatCount(done_files, "file")} and ${formatBytes(done_bytes)} so far`
            : done_files >= total.files
              ? "Sending the last data"
              : `${formatNumber(done_files)} of ${formatCount(total.files, "file")} · ${formatBytes(done_bytes)} of ${formatBytes(total.bytes)}`}
      </ProgressLine>
      <Stats>
        <Stat label="Speed" note="through the folder">
          {formatRate(rate)}
        </Stat>
        <Stat label="Time left" note="at this speed">
          {formatTimeLeft(total && total.bytes - done_bytes, rate)}
        </Stat>
        <Stat
          label="Sent"
          note={trouble || running.uploadRate === undefined ? "to the hub" : formatRate(running.uploadRate)}
        >
          {formatBytes(transfer_bytes)}
        </Stat>
        <Stat label="Saved" note="known or compressed">
          {formatBytes(running.savedBytes ?? 0)}
        </Stat>
      </Stats>
    </Card>
  );
}
