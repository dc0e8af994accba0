import { DAY, HOUR, MINUTE } from "../time.ts";

const UNIT_SECONDS: ReadonlyMap<string, number> = new Map([
  ["w", 7 * DAY],
  ["d", DAY],
  ["h", HOUR],
  ["m", MINUTE],
  ["s", 1],
]);

/** The seconds in a text such as `90s` or `6w`, or null if it is not a duration. */
export function parseDuration(text: string): number | null {
  const [, count, unit = ""] = /^(\d{1,10})([a-z])$/.exec(text) ?? [];
  const seconds = UNIT_SECONDS.get(unit);
  return seconds === undefined ? null : Number(count) * seconds;
}
