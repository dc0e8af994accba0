import type { ReactNode } from "react";
import { formatBytes } from "../../../core/units.ts";
import type { RestoreSession, RestoreState, Running } from "../../transfer/restore/session.ts";
import { formatRate, formatTimeLeft, ProgressLine, TroubleNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { visibleText } from "../../ui/text.tsx";

interface RunningProps {
  session: RestoreSession;
  state: RestoreState;
  name: string;
  running: Running;
}

export function RunningCard({ session, state: { trouble }, name, running }: RunningProps): ReactNode {
  const { totalBytes, progress, isCancelling } = running;
  const { done_bytes = 0, done_entries = 0 } = progress ?? {};
  const rate = trouble ? undefined : running.rate;
  return (
    <Card
      title={`Restoring into ${visibleText(name)}`}
      description="You can use the rest of the console meanwhile. Keep this tab open."
      actions={
        <Button busy={isCancelling} onClick={() => session.cancel()}>
          Cancel
        </Button>
      }
    >
      <TroubleNotice reason={trouble} />
      <ProgressLine
        label="Restore progress"
        fraction={totalBytes > 0 ? Math.min(0.99, done_bytes / totalBytes) : undefined}
      >
        {formatBytes(done_bytes)} of {formatBytes(totalBytes)}
      </ProgressLine>
      <Stats>
        <Stat label="Files done">{formatNumber(done_entries)}</Stat>
        <Stat label="Speed">{formatRate(rate)}</Stat>
        <Stat label="Time left">{formatTimeLeft(totalBytes - done_bytes, rate)}</Stat>
      </Stats>
    </Card>
  );
}
