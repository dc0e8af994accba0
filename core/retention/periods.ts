import { DAY, HOUR } from "../time.ts";

/** A kind of calendar period. `local` is a Unix time plus its zone's `offset`. */
export interface Period {
  rule: "keep_hourly" | "keep_daily" | "keep_weekly" | "keep_monthly" | "keep_yearly";
  noun: string;
  /** Equal for two times exactly if they lie in one period. */
  key(local: number, offset: number): number;
  label(local: number, offset: number): string;
}

const dateOf = (local: number): Date => new Date(local * 1000);
const isoPrefix = (local: number, length: number): string => dateOf(local).toISOString().slice(0, length);

export const PERIODS: readonly Period[] = [
  {
    rule: "keep_hourly",
    noun: "hour",
    // The offset tells apart the two hours that read the same when clocks go back.
    key: (local, offset) => Math.floor(local / HOUR) * 2 * DAY + offset,
    label: (local, offset) => `${isoPrefix(local, 13)}:00${offsetLabel(offset)}`,
  },
  {
    rule: "keep_daily",
    noun: "day",
    key: (local) => Math.floor(local / DAY),
    label: (local) => isoPrefix(local, 10),
  },
  { rule: "keep_weekly", noun: "week", key: thursdayOf, label: weekLabel },
  { rule: "keep_monthly", noun: "month", key: monthOf, label: (local) => isoPrefix(local, 7) },
  {
    rule: "keep_yearly",
    noun: "year",
    key: (local) => dateOf(local).getUTCFullYear(),
    label: (local) => isoPrefix(local, 4),
  },
];

function monthOf(local: number): number {
  const date = dateOf(local);
  return date.getUTCFullYear() * 12 + date.getUTCMonth();
}

/** An ISO week belongs to the year of its Thursday, and 1970 began on a Thursday. */
function thursdayOf(local: number): number {
  return Math.floor((local + 3 * DAY) / (7 * DAY)) * 7 * DAY;
}

function weekLabel(local: number): string {
  const thursday = thursdayOf(local);
  const newYear = dateOf(thursday).setUTCMonth(0, 1) / 1000;
  const week = Math.floor((thursday - newYear) / (7 * DAY)) + 1;
  return `${isoPrefix(thursday, 4)}-W${String(week).padStart(2, "0")}`;
}

function offsetLabel(offset: number): string {
  if (offset === 0) return "Z";
  return `${offset > 0 ? "+" : "-"}${dateOf(Math.abs(offset)).toISOString().slice(11, 16)}`;
}
