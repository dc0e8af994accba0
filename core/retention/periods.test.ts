import * as fc from "fast-check";
import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../time.ts";
import { at, plan, snapshot } from "./testing/history.ts";

const LATER = at("2040-01-01T00:00Z");

function keptPeriods(times, time_zone, rule) {
  const history = times.map((time, index) => snapshot(`run-${index}`, time));
  const { keep } = plan(history, { time_zone, [rule]: 1000 }, LATER);
  return keep.map(({ ended_at, reasons }) => [ended_at, reasons[0].period]);
}

/** The labels of a time's periods, straight from Intl. */
function naiveLabels(format, time) {
  const parts = format.formatToParts(time * 1000).map(({ type, value }) => [type, value]);
  const { year, month, day, hour, timeZoneName } = Object.fromEntries(parts);
  const thursday = new Date(`${year}-${month}-${day}`);
  thursday.setUTCDate(thursday.getUTCDate() + 4 - (thursday.getUTCDay() || 7));
  const weekYear = thursday.getUTCFullYear();
  const week = Math.ceil(((thursday - Date.UTC(weekYear, 0, 1)) / 1000 / DAY + 1) / 7);
  return {
    keep_hourly: `${year}-${month}-${day}T${hour}:00${timeZoneName.replace(/^GMT(\+00:00)?/, "") || "Z"}`,
    keep_daily: `${year}-${month}-${day}`,
    keep_weekly: `${weekYear}-W${String(week).padStart(2, "0")}`,
    keep_monthly: `${year}-${month}`,
    keep_yearly: year,
  };
}

test.each([
  ["Europe/Berlin", "2024-10-27T01:00Z", "clocks go back"],
  ["Europe/London", "2024-03-31T01:00Z", "clocks go forward at a month's end"],
  ["Australia/Lord_Howe", "2024-04-06T15:00Z", "clocks go back half an hour"],
  ["Pacific/Chatham", "2024-09-28T14:00Z", "clocks go forward at 02:45"],
  ["America/St_Johns", "2009-11-01T02:31Z", "clocks go back across midnight"],
  ["America/Sao_Paulo", "2018-11-04T03:00Z", "midnight is skipped"],
  ["Pacific/Apia", "2011-12-30T10:00Z", "a day is skipped"],
  ["America/Boa_Vista", "2000-10-15T03:00Z", "summer time lasts a week"],
  ["Asia/Kathmandu", "2020-12-31T18:15Z", "week 53 spans the new year"],
  ["America/Los_Angeles", "1970-01-01T00:00Z", "times are negative"],
])("periods in %s agree with Intl around %s, when %s", (timeZone, moment) => {
  const digits = { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", hourCycle: "h23" };
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset", ...digits });
  const time = fc
    .tuple(fc.integer({ min: -30, max: 30 }), fc.constantFrom(1, 15 * MINUTE, 7 * HOUR, 17 * DAY), fc.nat(1))
    .map(([steps, step, early]) => at(moment) + steps * step - early);
  const property = fc.property(fc.uniqueArray(time, { minLength: 40, maxLength: 60 }), (times) => {
    const labelled = times.toSorted((a, b) => b - a).map((item) => [item, naiveLabels(format, item)]);
    for (const rule of Object.keys(labelled[0][1])) {
      const all = labelled.map(([item, labels]) => [item, labels[rule]]);
      const newestOfEach = all.filter(
        ([, label], index) => all.findIndex((other) => other[1] === label) === index,
      );
      expect(keptPeriods(times, timeZone, rule)).toEqual(newestOfEach);
    }
  });
  return fc.assert(property, { seed: 2, numRuns: 25 });
});

test("the hour that occurs twice counts twice", () => {
  const times = [at("2024-10-27T01:30Z"), at("2024-10-27T00:30Z")];
  expect(keptPeriods(times, "Europe/Berlin", "keep_hourly")).toEqual([
    [times[0], "2024-10-27T02:00+01:00"],
    [times[1], "2024-10-27T02:00+02:00"],
  ]);
});

test("an ISO week runs from Monday to Sunday across the new year", () => {
  const times = ["2027-01-04T00:00:00Z", "2027-01-03T23:59:59Z", "2026-12-28T00:00:00Z"].map(at);
  expect(keptPeriods(times, "UTC", "keep_weekly")).toEqual([
    [times[0], "2027-W01"],
    [times[1], "2026-W53"],
  ]);
});
