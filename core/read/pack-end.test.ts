import { expect, test } from "vitest";
import { findEarlyEnd } from "./pack-end.ts";

const always = (answer: boolean) => async () => answer;

test.each([0, 1, 500, 999])("finds the end of a pack that was cut to %i bytes", async (size) => {
  expect(await findEarlyEnd(1000, async (offset) => offset < size, always(true))).toBe(size);
});

test("a whole pack, an outage and a passing failure are no truncation", async () => {
  let probes = 0;
  expect(await findEarlyEnd(1000, always(true), always(true))).toBeUndefined();
  expect(await findEarlyEnd(1000, always(false), always(false))).toBeUndefined();
  expect(await findEarlyEnd(1000, async () => ++probes > 3, always(true))).toBeUndefined();
});
