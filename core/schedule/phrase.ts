import { HoldfastError } from "../errors.ts";

const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
const ORDINALS: Record<string, string> = { first: "1", second: "2", third: "3", fourth: "4", last: "L" };
const NAMED_TIMES = new Map([
  ["midnight", "12 am"],
  ["noon", "12 pm"],
]);
/** The last three fields of a cron expression. */
const NAMED_DAYS = new Map([
  ["day", "* * *"],
  ["weekday", "* * 1-5"],
  ["week", "* * 1"],
  ["month", "1 * *"],
  ["first day of the month", "1 * *"],
  ["last day of the month", "L * *"],
]);

/**
 * Turns a lower-case phrase such as `every sunday at 3 am` into the interval or cron expression that it
 * means. Null if it is no phrase.
 */
export function translatePhrase(phrase: string): string | null {
  const [, count, unit] = /^every (?:(\d+) ?)?(second|minute|hour|day|week)s?$/.exec(phrase) ?? [];
  const followsCalendar = (unit === "day" || unit === "week") && (count ?? "1") === "1";
  if (unit && !followsCalendar) return `${count ?? 1}${unit.charAt(0)}`;

  const [, days = "", time = "midnight"] = /^every (.+?)(?: at (.+))?$/.exec(phrase) ?? [];
  const dayFields = NAMED_DAYS.get(unit ?? days) ?? weekdayFields(days);
  return dayFields ? `${timeFields(time)} ${dayFields}` : null;
}

function weekdayFields(days: string): string | null {
  const [, ordinal, name = days] = /^(first|second|third|fourth|last) (\w+) of the month$/.exec(days) ?? [];
  const weekday = WEEKDAYS.indexOf(name);
  if (weekday < 0) return null;
  return ordinal ? `* * ${weekday}#${ORDINALS[ordinal]}` : `* * ${weekday}`;
}

function timeFields(time: string): string {
  const [, hours, minutes = "0", half] =
    /^(\d\d?)(?::([0-5]\d))? ?(am|pm)?$/.exec(NAMED_TIMES.get(time) ?? time) ?? [];
  const hour = Number(hours);
  if (!(half ? hour >= 1 && hour <= 12 : hour <= 23)) {
    const message = `${JSON.stringify(time)} is not a time of day. Write it as 3 AM, 3:30 PM or 15:30.`;
    throw new HoldfastError("invalid_request", message);
  }
  return `${Number(minutes)} ${half ? (hour % 12) + (half === "pm" ? 12 : 0) : hour}`;
}
