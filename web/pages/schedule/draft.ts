import { type JobPlan, jobPlan, type Snapmgmt } from "../../../core/plan/schema.ts";
import { countOf, type FieldErrors, fieldErrorsOf } from "../../ui/field-errors.ts";

export type Timetable = Pick<JobPlan, "snapmgmt" | "time_zone">;
export type TierDraft = Record<"name" | "cron" | "local" | "remote", string>;

/** Holds the fields of every type, so that changing the type loses nothing that was typed. */
export interface TimetableDraft {
  type: Snapmgmt["type"];
  time_zone: string;
  schedule: string;
  prefix: string;
  tiers: (TierDraft & { key: number })[];
}

const FIRST_TIERS = [
  { name: "hourly", cron: "every hour", keep: { local: 24, remote: 0 } },
  { name: "daily", cron: "every day at 3 AM", keep: { local: 14, remote: 30 } },
];

export function draftOfTimetable({ snapmgmt, time_zone }: Timetable): TimetableDraft {
  const tiers = snapmgmt.type === "tiered" ? snapmgmt.tiers : FIRST_TIERS;
  return {
    type: snapmgmt.type,
    time_zone,
    schedule: (snapmgmt.type === "plain" && snapmgmt.schedule) || "",
    prefix: ("prefix" in snapmgmt && snapmgmt.prefix) || "",
    tiers: tiers.map(({ name, cron, keep }, key) => ({
      key,
      name,
      cron,
      local: String(keep.local),
      remote: String(keep.remote),
    })),
  };
}

/** An empty count is a mistake here, since 0 gives up copies. */
function keepCountOf(text: string): number {
  return text.trim() === "" ? Number.NaN : countOf(text);
}

function snapmgmtOf({ type, schedule, tiers, ...draft }: TimetableDraft): Snapmgmt {
  const prefix = draft.prefix.trim() || null;
  if (type === "plain") return { type, schedule: schedule.trim() || null, prefix };
  if (type !== "tiered") return { type };
  return {
    type,
    prefix,
    tiers: tiers.map(({ name, cron, local, remote }) => ({
      name,
      cron: cron.trim(),
      keep: { local: keepCountOf(local), remote: keepCountOf(remote) },
    })),
  };
}

const timetable = jobPlan.pick({ snapmgmt: true, time_zone: true });

/** `timetable` is undefined while there are errors. */
export function checkTimetable(draft: TimetableDraft): {
  timetable: Timetable | undefined;
  errors: FieldErrors;
} {
  const result = timetable.safeParse({ snapmgmt: snapmgmtOf(draft), time_zone: draft.time_zone.trim() });
  return { timetable: result.data, errors: fieldErrorsOf(result.error) };
}
