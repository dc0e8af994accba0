import { expect, test } from "vitest";
import { parseSchedule } from "./schedule.ts";

const at = (iso) => Date.parse(iso) / 1000;

function stepped(schedule, from, count) {
  const runs = [schedule.next(from)];
  while (runs.length < count) runs.push(schedule.next(runs.at(-1)));
  return runs;
}

test.each([
  ["10m", "06-11T12:10", "06-11T12:20"],
  ["every 10 minutes", "06-11T12:10", "06-11T12:20"],
  ["every hour", "06-11T13:00", "06-11T14:00"],
  ["every day", "06-12T00:00", "06-13T00:00"],
  ["every day at 3 AM", "06-12T03:00", "06-13T03:00"],
  [" Every  Day at 12:30am", "06-12T00:30", "06-13T00:30"],
  ["every day at noon", "06-12T12:00", "06-13T12:00"],
  ["every weekday at 23:15", "06-11T23:15", "06-12T23:15"],
  ["every sunday at 3 PM", "06-15T15:00", "06-22T15:00"],
  ["every last sunday of the month at 3 AM", "06-29T03:00", "07-27T03:00"],
  ["every second monday of the month", "07-14T00:00", "08-11T00:00"],
  ["every last day of the month at 1 am", "06-30T01:00", "07-31T01:00"],
  ["every month", "07-01T00:00", "08-01T00:00"],
  ["15 4 * * MON,fri", "06-13T04:15", "06-16T04:15"],
  ["*/20 3 12 * * *", "06-11T12:03:20", "06-11T12:03:40"],
  ["@daily", "06-12T00:00", "06-13T00:00"],
])("%j runs at %s and %s, local time", (text, ...times) => {
  const runs = stepped(parseSchedule(text, "Europe/Berlin"), at("2025-06-11T12:03+02:00"), 2);
  expect(runs).toEqual(times.map((time) => at(`2025-${time}+02:00`)));
});

test.each([
  ["30 2 * * *", "2025-03-29T12:00Z", ["2025-03-30T03:00+02:00", "2025-03-31T02:30+02:00"]],
  ["30 2 * * *", "2025-10-25T12:00Z", ["2025-10-26T02:30+02:00", "2025-10-27T02:30+01:00"]],
  ["30 2 * * *", "2025-10-26T02:10+01:00", ["2025-10-27T02:30+01:00", "2025-10-28T02:30+01:00"]],
  ["30 2,14 * * *", "2025-03-29T20:00Z", ["2025-03-30T03:00+02:00", "2025-03-30T14:30+02:00"]],
  ["30 2,14 * * *", "2025-10-25T20:00Z", ["2025-10-26T02:30+02:00", "2025-10-26T14:30+01:00"]],
])("%j after %s runs once when clocks change", (text, from, runs) => {
  expect(stepped(parseSchedule(text, "Europe/Berlin"), at(from), 2)).toEqual(runs.map(at));
});

test.each([
  ["Europe/Berlin", "2025-03-29T00:00Z"],
  ["Europe/Berlin", "2025-10-25T00:00Z"],
  ["America/Nuuk", "2025-03-29T00:00Z"],
  ["America/Santiago", "2025-04-05T00:00Z"],
  ["Australia/Lord_Howe", "2025-04-04T12:00Z"],
])("runsAfter agrees with next across the clock change in %s after %s", (zone, from) => {
  for (const text of ["*/20 * * * *", "0,45 1-3,23 * * *", "0 0,12,23 * * 6", "5,9 30 */2 * * *", "7h"]) {
    const schedule = parseSchedule(text, zone);
    const runs = [];
    for (const run of schedule.runsAfter(at(from))) if (runs.push(run) === 200) break;
    expect(runs, text).toEqual(stepped(schedule, at(from), 200));
  }
});

test.each([
  ["", /not a schedule/],
  ["every funday", /"every funday" is not a schedule/],
  ["* * *", /not a schedule/],
  ["2030-01-01T00:00:00", /not a schedule/],
  ["every day at 13 PM", /"13 pm" is not a time of day/],
  ["every day at 24:00", /not a time of day/],
  ["every day at dawn", /not a time of day/],
  ["0m", /at least 1 second/],
  ["9999w", /at most 3660 days/],
  ["61 * * * *", /minute: 61/],
  ["0 0 30 2 *", /date that does not exist/],
  ["1,".repeat(200), /at most 200 characters/],
  ["10m", /"Berlin" is not a time zone/, "Berlin"],
])("%j is refused with %s", (text, message, zone = "UTC") => {
  expect(() => parseSchedule(text, zone)).toThrow(
    expect.objectContaining({ code: "invalid_request", message: expect.stringMatching(message) }),
  );
});
