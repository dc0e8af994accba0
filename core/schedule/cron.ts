import { Cron, CronPattern } from "croner";
import { HoldfastError, messageOf } from "../errors.ts";
import { DAY, HOUR, MINUTE } from "../time.ts";
import type { Schedule } from "./schedule.ts";
import { zoneOffset } from "./time-zone.ts";

export function cronSchedule(expression: string, timeZone: string): Schedule {
  const cron = compile(expression, timeZone);
  const next = (after: number): number =>
    (cron.nextRun(new Date(Math.floor(after) * 1000))?.getTime() ?? Infinity) / 1000;
  if (next(0) === Infinity) throw badCron(expression, "it names a date that does not exist");

  // Croner takes too long to step through a year of minutes. It finds the first run of each day and the
  // first after a clock change; the others follow from the times of day.
  function* runsAfter(after: number): Generator<number> {
    const offsetAt = zoneOffset(timeZone);
    const times = timesOfDay(new CronPattern(expression));
    for (let run = next(after); run < Infinity; run = next(run)) {
      yield run;
      const offset = offsetAt(run);
      // A run at a clock change may have been moved there from the day before.
      if (offsetAt(run - 1) !== offset) continue;
      const midnight = Math.floor((run + offset) / DAY) * DAY - offset;
      for (const time of times) {
        if (midnight + time <= run) continue;
        if (offsetAt(midnight + time) !== offset) break;
        run = midnight + time;
        yield run;
      }
    }
  }
  return { next, runsAfter };
}

function compile(expression: string, timezone: string): Cron {
  try {
    // With this rule `30 2,14 * * *` also runs its 02:30 once on the days when clocks change.
    return new Cron(expression, { timezone, fixedTimeRule: "no-wildcard" });
  } catch (error) {
    throw badCron(expression, messageOf(error).replace(/^CronPattern: |\.$/g, ""));
  }
}

/** Seconds after midnight, ascending. */
function timesOfDay(pattern: CronPattern): number[] {
  const chosen = (flags: number[]): number[] => flags.flatMap((flag, value) => (flag ? [value] : []));
  const [minutes, seconds] = [chosen(pattern.minute), chosen(pattern.second)];
  return chosen(pattern.hour).flatMap((hour) =>
    minutes.flatMap((minute) => seconds.map((second) => hour * HOUR + minute * MINUTE + second)),
  );
}

function badCron(expression: string, cause: string): HoldfastError {
  const message = `The cron expression ${JSON.stringify(expression)} is not valid: ${cause}.`;
  return new HoldfastError("invalid_request", message);
}
