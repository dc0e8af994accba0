import { HoldfastError } from "../errors.ts";
import { DAY, HOUR, MINUTE } from "../time.ts";

/** The seconds to add to a Unix time to get the zone's wall clock. */
export type ZoneOffset = (at: number) => number;

/** No zone changes its offset twice within this time, so equal offsets at both ends hold in between. */
const SPAN = 4 * DAY;

/** Asks Intl, which is slow, only at the ends of each span and to locate a change within one. */
export function zoneOffset(timeZone: string): ZoneOffset {
  if (timeZone === "UTC") return () => 0;
  const format = offsetFormat(timeZone);
  const offsetAtStart = memoized((span) => readOffset(format, span * SPAN));
  const changeWithin = memoized((span) => {
    let [before, after] = [span * SPAN, (span + 1) * SPAN];
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (readOffset(format, middle) === offsetAtStart(span)) before = middle;
      else after = middle;
    }
    return after;
  });
  return (at) => {
    const span = Math.floor(at / SPAN);
    const first = offsetAtStart(span);
    const last = offsetAtStart(span + 1);
    return first === last || at < changeWithin(span) ? first : last;
  };
}

/** Throws `invalid_request` unless the runtime knows the zone. */
export function checkTimeZone(timeZone: string): void {
  // The first use of Intl loads its data, which the default zone can do without.
  if (timeZone !== "UTC") offsetFormat(timeZone);
}

function offsetFormat(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", timeZoneName: "longOffset" });
  } catch (cause) {
    const message = `${JSON.stringify(timeZone)} is not a time zone. Use a name such as Europe/Berlin or UTC.`;
    throw new HoldfastError("invalid_request", message, { cause });
  }
}

function readOffset(format: Intl.DateTimeFormat, at: number): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+\-\u2212])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(at * 1000)) ?? [];
  const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds);
  return sign === "+" ? size : 0 - size;
}

function memoized(compute: (key: number) => number): (key: number) => number {
  const known = new Map<number, number>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      value = compute(key);
      known.set(key, value);
    }
    return value;
  };
}
