import { expect, it } from "vitest";
import { HoldfastError } from "./errors.ts";
import { withRetry } from "./retry.ts";
import { storeFailure } from "./stores/store.ts";

async function waitsFor(error, patienceMs) {
  const waits = [];
  const clock = { sleep: async (milliseconds) => void waits.push(milliseconds) };
  await expect(withRetry({ clock, patienceMs }, () => Promise.reject(error))).rejects.toBe(error);
  return waits;
}

it("backs off until its patience is spent", async () => {
  const waits = await waitsFor(new HoldfastError("hub_unreachable", "Down."), 60_000);
  expect(waits[0]).toBeLessThanOrEqual(250);
  expect(Math.max(...waits)).toBeGreaterThanOrEqual(5000);
  expect(Math.max(...waits)).toBeLessThanOrEqual(10_000);
  expect(waits.reduce((total, wait) => total + wait)).toBeCloseTo(60_000, -2);
});

it.each([new HoldfastError("unauthenticated", "No."), storeFailure("auth", "No."), new TypeError("No.")])(
  "does not retry %o",
  async (error) => {
    expect(await waitsFor(error, 60_000)).toEqual([]);
  },
);
