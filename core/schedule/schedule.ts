import { HoldfastError } from "../errors.ts";
import { DAY } from "../time.ts";
import { cronSchedule } from "./cron.ts";
import { parseDuration } from "./duration.ts";
import { translatePhrase } from "./phrase.ts";
import { checkTimeZone } from "./time-zone.ts";

const MAX_LENGTH = 200;
const MAX_INTERVAL_DAYS = 3660;
/** A nickname, or five fields, or six with seconds first. Croner would take a colon for a single date. */
const CRON_SHAPE = /^(@[a-z]+|[\d*?][^ :]*( [^ :]+){4,5})$/;

/** Times are Unix seconds. */
export interface Schedule {
  /** The first run later than `after`. */
  next(after: number): number;
  /** What repeated calls of `next` give, but faster. Endless. */
  runsAfter(after: number): Iterable<number>;
}

/** Reads a cron expression, an interval such as `10m` or a phrase, or throws `invalid_request`. */
export function parseSchedule(text: string, timeZone: string): Schedule {
  checkTimeZone(timeZone);
  if (text.length > MAX_LENGTH) {
    throw new HoldfastError("invalid_request", `A schedule has at most ${MAX_LENGTH} characters.`);
  }
  const tidy = text.trim().replace(/\s+/g, " ");
  const expression = translatePhrase(tidy.toLowerCase()) ?? tidy;
  const interval = parseDuration(expression);
  if (interval !== null) return intervalSchedule(interval);
  if (CRON_SHAPE.test(expression)) return cronSchedule(expression, timeZone);
  throw new HoldfastError(
    "invalid_request",
    `${JSON.stringify(text)} is not a schedule. Use a cron expression such as "0 3 * * *", an interval such as "10m", or a phrase such as "every sunday at 3 AM".`,
  );
}

/** Runs at multiples of the interval since 1970, so that a late run does not delay the ones after it. */
function intervalSchedule(seconds: number): Schedule {
  if (seconds < 1 || seconds > MAX_INTERVAL_DAYS * DAY) {
    const message = `A schedule's interval is at least 1 second and at most ${MAX_INTERVAL_DAYS} days.`;
    throw new HoldfastError("invalid_request", message);
  }
  const next = (after: number): number => (Math.floor(after / seconds) + 1) * seconds;
  function* runsAfter(after: number): Generator<number> {
    for (let run = next(after); ; run += seconds) yield run;
  }
  return { next, runsAfter };
}
