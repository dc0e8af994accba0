import { DAY, HOUR, MINUTE } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";

const dateTime = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const exactTime = new Intl.DateTimeFormat(undefined, { dateStyle: "full", timeStyle: "long" });
const clockTime = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const date = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

/** A file's time can lie beyond what a Date holds. */
function formatWith(format: Intl.DateTimeFormat): (at: number) => string {
  return (at) => (Number.isNaN(new Date(at * 1000).getTime()) ? "Out of range" : format.format(at * 1000));
}

export const formatDateTime = formatWith(dateTime);
export const formatExactTime = formatWith(exactTime);
/** With seconds, for things that follow each other closely. */
export const formatClockTime = formatWith(clockTime);
export const formatDate = formatWith(date);

export function formatNumber(value: number): string {
  return value.toLocaleString("en-US");
}

/** Each unit, and from how many of it on it is used. */
const UNITS = [
  ["year", 365 * DAY, 2],
  ["month", 30.4 * DAY, 2],
  ["day", DAY, 2],
  ["hour", HOUR, 1],
  ["minute", MINUTE, 1],
] as const;

/** Such as "3 hours ago" or "in 2 days". */
export function formatRelative(at: number, now: number): string {
  const distance = Math.abs(at - now);
  const unit = UNITS.find(([, length, from]) => distance >= length * from);
  if (!unit) return at - now > 15 ? "in under a minute" : "just now";
  const amount = formatCount(Math.round(distance / unit[1]), unit[0]);
  return at > now ? `in ${amount}` : `${amount} ago`;
}

/** Such as "45 s" or "2 h 5 min". */
export function formatDuration(seconds: number): string {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < MINUTE) return `${whole} s`;
  if (whole < HOUR) return `${Math.floor(whole / MINUTE)} min ${whole % MINUTE} s`;
  return `${Math.floor(whole / HOUR)} h ${Math.floor((whole % HOUR) / MINUTE)} min`;
}
