import { expect, test } from "vitest";
import { duration, time } from "./flags.ts";

test.each([
  "2025-03-01T12:00:00Z",
  "2025-03-01t12:00:00.900z",
  "2025-03-01 14:00+02",
  "2025-03-01 06:30:00 -0530",
  "2025-03-01T13:00:00+01:00",
  "1740830400",
])("%s is a time", (text) => {
  expect(time()(text)).toBe(1_740_830_400);
});

test("a date alone is a local time of that day", () => {
  expect(time("23:59:59")("2025-03-01")).toBe(new Date(2025, 2, 1, 23, 59, 59).getTime() / 1000);
});

test.each([
  "01/02/2025",
  "2025-02-30",
  "2025-13-01",
  "2025-03-01T25:00",
  "1969-01-01",
  "20250301",
  "1740830400000",
  "",
])("%j is refused as a time", (text) => expect(() => time()(text)).toThrow("Expected a time"));

test("a duration is in seconds, and fits a timer", () => {
  expect(["90", "2m", "24d"].map(duration(1))).toEqual([90, 120, 2_073_600]);
  for (const text of ["0s", "25d", "soon"]) expect(() => duration(1)(text)).toThrow("Expected a duration");
});
