import { parseDuration } from "../schedule/duration.ts";

const SPAN = /^(?:in )?(\d{1,9}) ?(s|m|h|d|w|mo|y|(?:sec|second|min|minute|hour|day|week|month|year)s?)$/;

/** The time that a span such as `30d` or `in 2 weeks` reaches from `now`, or null if it is none. */
export function timeAfter(span: string, now: number): number | null {
  // Elsewhere 6M means months, and a snapshot must not go after six minutes instead.
  if (/\d ?M$/.test(span)) return null;
  const [, count, unit] = SPAN.exec(span.trim().toLowerCase()) ?? [];
  if (unit === undefined) return null;
  if (/^(?:mo|y)/.test(unit)) return addMonths(now, Number(count) * (unit.startsWith("y") ? 12 : 1));
  return now + (parseDuration(`${count}${unit.charAt(0)}`) ?? 0);
}

/** In UTC. A day that the last month lacks spills over into the next. Infinity beyond what a date can hold. */
export function addMonths(at: number, months: number): number {
  const date = new Date(at * 1000);
  const later = date.setUTCMonth(date.getUTCMonth() + months) / 1000;
  return Number.isNaN(later) ? Infinity : later;
}
