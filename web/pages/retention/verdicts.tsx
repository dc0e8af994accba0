import type { ReactNode } from "react";
import type { RetentionVerdict } from "../../../core/retention/verdict.ts";
import { Badge } from "../../ui/badge.tsx";
import { formatClockTime } from "../../ui/format.ts";
import { LongTable } from "../../ui/long-table.tsx";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { TargetName } from "../targets/parts.tsx";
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

type ReplicaDelete = Record<"run_id" | "target_id" | "reason", string> & { ended_at: number };

const REPLICA_COLUMNS: Column<ReplicaDelete>[] = [
  {
    title: "Copy",
    kind: "main",
    cell: ({ target_id, ended_at, reason }) => (
      <>
        <div className="row">
          <Badge label="Goes" tone="bad" />
          <time>{formatClockTime(ended_at)}</time>
          <strong>
            <TargetName id={target_id} />
          </strong>
        </div>
        <Sub>
          <UserText>{reason}</UserText>
        </Sub>
      </>
    ),
  },
];

export function ReplicaDeletes({ copies }: { copies: ReplicaDelete[] }): ReactNode {
  return (
    <LongTable
      label="Replica copies"
      columns={REPLICA_COLUMNS}
      items={copies}
      keyOf={({ run_id, target_id }) => `${run_id} ${target_id}`}
      pageSize={25}
    />
  );
}
