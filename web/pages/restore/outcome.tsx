import type { ReactNode } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { Outcome, RestoreSession } from "../../transfer/restore/session.ts";
import { PathList } from "../../transfer/ui/path-lists.tsx";
import { Badge } from "../../ui/badge.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { Problems } from "./problems.tsx";

export function RestoreOutcome({
  session,
  outcome,
}: {
  session: RestoreSession;
  outcome: Outcome;
}): ReactNode {
  if (outcome.kind !== "done") {
    return (
      <Notice
        tone={outcome.kind === "failed" ? "bad" : "info"}
        title={`The restore ${outcome.kind === "failed" ? "failed" : "was cancelled"}`}
      >
        {outcome.kind === "failed" && <UserText>{`${outcome.message} `}</UserText>}
        No file is half written. Pick the same folder again to write only the rest.
      </Notice>
    );
  }
  const { added, replaced, deleted, unchanged, written_bytes, problems, leftOver } = outcome.summary;
  const isComplete = problems.length === 0;
  return (
    <Card
      title={isComplete ? "Restore complete" : "Restored in part"}
      description={
        <>
          {formatBytes(written_bytes)} written into <UserText>{outcome.name}</UserText>, all of it checked
          against its hashes.
        </>
      }
      actions={isComplete ? <Badge label="Restored" tone="good" /> : <Badge label="Partial" tone="warn" />}
    >
      <Stats>
        <Stat label="Added">{formatNumber(added)}</Stat>
        <Stat label="Replaced">{formatNumber(replaced)}</Stat>
        <Stat label="Deleted">{formatNumber(deleted)}</Stat>
        <Stat label="Already right">{formatNumber(unchanged)}</Stat>
      </Stats>
      <Problems session={session} problems={problems} title="could not be written" />
      {leftOver.length > 0 && (
        <>
          <Notice title={`${formatCount(leftOver.length, "entry was", "entries were")} not deleted`} />
          <PathList label="Not deleted" rows={leftOver} />
        </>
      )}
    </Card>
  );
}
