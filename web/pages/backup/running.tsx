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
  const { comparison, scanned, trouble } = state;
  const { progress, doneBytes = 0, isCancelling } = running;
  const { done_files = 0, sentBytes = 0, savedBytes = 0 } = progress ?? {};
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
        fraction={total?.bytes ? Math.min(0.99, doneBytes / total.bytes) : undefined}
      >
        {total
          ? `${formatBytes(Math.min(doneBytes, total.bytes))} of ${formatBytes(total.bytes)} · ${formatNumber(done_files)} of ${formatCount(total.files, "file")}`
          : `${formatBytes(doneBytes)} done · ${formatCount(Math.max(scanned, progress?.total_files ?? 0), "file")} found so far`}
      </ProgressLine>
      <Stats>
        <Stat label="Speed" note="through the folder">
          {formatRate(rate)}
        </Stat>
        <Stat label="Time left" note="at this speed">
          {formatTimeLeft(total && total.bytes - doneBytes, rate)}
        </Stat>
        <Stat
          label="Sent"
          note={trouble || running.uploadRate === undefined ? "to the hub" : formatRate(running.uploadRate)}
        >
          {formatBytes(sentBytes)}
        </Stat>
        <Stat label="Saved" note="known or compressed">
          {formatBytes(savedBytes)}
        </Stat>
      </Stats>
    </Card>
  );
}
