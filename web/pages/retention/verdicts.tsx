import type { ReactNode } from "react";
import type { RetentionVerdict } from "../../../core/retention/verdict.ts";
import { Badge } from "../../ui/badge.tsx";
import { formatClockTime } from "../../ui/format.ts";
import { LongTable } from "../../ui/long-table.tsx";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { goes } from "./lanes.ts";

const COLUMNS: Column<RetentionVerdict>[] = [
  {
    title: "Snapshot",
    kind: "main",
    cell: (verdict) => (
      <>
        <div className="row">
          <Badge {...(goes(verdict) ? { label: "Goes", tone: "bad" } : { label: "Stays", tone: "good" })} />
          <time>{formatClockTime(verdict.ended_at)}</time>
          {verdict.name && (
            <strong>
              <UserText>{verdict.name}</UserText>
            </strong>
          )}
        </div>
        <Sub>
          <UserText>{verdict.reasons.map(({ message }) => message).join(" ")}</UserText>
        </Sub>
      </>
    ),
  },
];

export function Verdicts({ label, verdicts }: { label: string; verdicts: RetentionVerdict[] }): ReactNode {
  return (
    <LongTable
      label={label}
      columns={COLUMNS}
      items={verdicts}
      keyOf={({ run_id }) => run_id}
      pageSize={25}
    />
  );
}
