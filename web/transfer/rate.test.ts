import { expect, test } from "vitest";
import { RateMeter } from "./rate.ts";

test("follows the last ten seconds, and starts again with the count", () => {
  const meter = new RateMeter();
  expect([meter.add(0, 0), meter.add(500, 50), meter.add(2000, 200)]).toEqual([undefined, undefined, 100]);
  expect(meter.add(12_000, 200)).toBe(0);
  expect([meter.add(13_000, 10), meter.add(14_000, 40)]).toEqual([undefined, 30]);
});
