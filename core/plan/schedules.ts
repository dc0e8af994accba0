import { parseSchedule, type Schedule } from "../schedule/schedule.ts";
import { DAY } from "../time.ts";

const CACHE_SIZE = 64;
/** Bounds on looking ahead. A cron expression costs most for each further day on which it runs. */
const MAX_RUNS = 10_000;
const MAX_DAYS_WITH_RUNS = 800;
const MAX_SPAN = 100 * 366 * DAY;

/** Remembers the results for the keys used last. Every pass asks about the same few schedules. */
export function smallCache<Value>(): (key: (string | number)[], compute: () => Value) => Value {
  const known = new Map<string, Value>();
  return (parts, compute) => {
    const key = parts.join("\0");
    const value = known.get(key) ?? compute();
    known.delete(key);
    known.set(key, value);
    for (const oldest of known.keys()) {
      if (known.size <= CACHE_SIZE) break;
      known.delete(oldest);
    }
    return value;
  };
}

const schedules = smallCache<Schedule>();

export function scheduleOf(text: string, timeZone: string): Schedule {
  return schedules([text, timeZone], () => {
    const { next, runsAfter } = parseSchedule(text, timeZone);
    // One answer holds until that run comes.
    let [from, run] = [Infinity, Infinity];
    return {
      runsAfter,
      next(after: number): number {
        if (after < from || after >= run) [from, run] = [after, next(after)];
        return run;
      },
    };
  });
}

const lookaheads = smallCache<readonly number[]>();

/** At least `count` runs after `after`, and all up to `until`; fewer where that is too far to look. */
export function upcomingRuns(
  text: string,
  timeZone: string,
  { after, count, until = after }: { after: number; count: number; until?: number },
): readonly number[] {
  return lookaheads([text, timeZone, after, count, until], () => {
    const runs: number[] = [];
    const days = new Set<number>();
    for (const run of scheduleOf(text, timeZone).runsAfter(after)) {
      days.add(Math.floor(run / DAY));
      if (days.size > MAX_DAYS_WITH_RUNS || run > after + MAX_SPAN) break;
      runs.push(run);
      if (runs.length === MAX_RUNS || (runs.length >= count && run >= until)) break;
    }
    return runs;
  });
}
