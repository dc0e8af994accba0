import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { RetentionForecast } from "../../../core/retention/forecast.ts";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { formatCount } from "../../../core/units.ts";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { formatDate } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";
import { useSettled } from "./settled.ts";
import { Timeline } from "./timeline.tsx";

const DAILY = "0 2 * * *";
const SCHEDULES = {
  "0 * * * *": "Every hour",
  "0 */6 * * *": "Every 6 hours",
  [DAILY]: "Every day",
  "0 2 * * 0": "Every week",
  custom: "On a schedule…",
};

interface ForecastProps {
  /** Tells one job's forecasts from another's. */
  subject: string;
  policy: RetentionPolicy;
  forecast: (schedule: string, signal: AbortSignal) => Promise<RetentionForecast> | RetentionForecast;
}

export function Forecast({ subject, policy, forecast }: ForecastProps): ReactNode {
  const [choice, setChoice] = useState<keyof typeof SCHEDULES>(DAILY);
  const [custom, setCustom] = useState("30 9 * * 1-5");
  const schedule = useSettled(choice === "custom" ? custom.trim() || undefined : choice, DAILY);
  const query = useQuery({
    queryKey: ["forecast", subject, policy, schedule],
    queryFn: ({ signal }) => forecast(schedule, signal),
    placeholderData: keepPreviousData,
    structuralSharing: false,
    gcTime: 0,
  });
  return (
    <Card
      title="A year from now"
      description={query.data && summaryOf(query.data)}
      actions={
        <div className="filters">
          <SelectField label="If backups run" options={SCHEDULES} value={choice} onChange={setChoice} />
          {choice === "custom" && (
            <TextField
              label="Cron expression"
              className="mono"
              spellCheck={false}
              value={custom}
              onChange={setCustom}
            />
          )}
        </div>
      }
    >
      <Loaded query={query}>
        {({ keep, at, notes }) => (
          <div className="outcome stack" aria-busy={query.isPlaceholderData}>
            {keep.length > 0 && <Timeline label="Forecast" verdicts={keep} now={at} end="then" />}
            {notes.map((note) => (
              <Notice key={note} tone="warn">
                {note}
              </Notice>
            ))}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

function summaryOf({ keep, backups }: RetentionForecast): string {
  const oldest = keep.at(-1);
  const reach = oldest ? `, back to ${formatDate(oldest.ended_at)}` : "";
  return `After ${formatCount(backups, "more backup")} you hold ${formatCount(keep.length, "snapshot")}${reach}.`;
}
