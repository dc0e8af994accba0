import type { ReactNode } from "react";
import { dueRun, nextRunAt } from "../../../core/plan/timetable.ts";
import { Badge } from "../../ui/badge.tsx";
import { Card } from "../../ui/page.tsx";
import { Sub } from "../../ui/table.tsx";
import { visibleText } from "../../ui/text.tsx";
import { Time, useNow } from "../../ui/time.tsx";
import type { Timetable } from "./draft.ts";

const SHOWN = 5;

/** By the functions that the hub's own alarm uses. */
function runsAfter(timetable: Timetable, now: number): { at: number; tiers: string[] }[] {
  const runs = [];
  for (let after = now; runs.length < SHOWN; ) {
    const at = nextRunAt(timetable, after);
    if (at === null) break;
    runs.push({ at, tiers: dueRun(timetable, "", after, at)?.tiers ?? [] });
    after = at;
  }
  return runs;
}

/** `timetable` is undefined while the form has a mistake. */
export function NextRuns({ timetable }: { timetable: Timetable | undefined }): ReactNode {
  const now = useNow();
  const runs = timetable ? runsAfter(timetable, now) : [];
  const timeZone = timetable?.time_zone;
  const format = new Intl.DateTimeFormat(undefined, {
    timeZone,
    weekday: "short",
    year: "numeric",
    month: "short",
    day: "numeric",
    hour: "numeric",
    minute: "2-digit",
    second: runs.some(({ at }) => at % 60 !== 0) ? "2-digit" : undefined,
  });
  const idle = timetable ? "Nothing is scheduled." : "Correct the schedule to see them.";
  return (
    <Card title="Next runs" description={runs.length > 0 ? `In the time zone ${timeZone}.` : idle}>
      <ol className="list next-runs" aria-label="Next runs">
        {runs.map(({ at, tiers }) => (
          <li key={at}>
            <span>
              {format.format(at * 1000)}
              <Sub>
                <Time at={at} />
              </Sub>
            </span>
            {tiers.map((tier) => (
              <Badge key={tier} label={visibleText(tier)} tone="neutral" />
            ))}
          </li>
        ))}
      </ol>
    </Card>
  );
}
