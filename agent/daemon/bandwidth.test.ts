import { expect, test } from "vitest";
import { systemClock } from "../../core/time.ts";
import { rate } from "../flags.ts";
import { Bandwidth } from "./bandwidth.ts";

function rig(ownLimit) {
  const time = { now: 0, waits: [] };
  const clock = { now: () => time.now, sleep: async (ms) => void time.waits.push(ms) };
  return { time, bandwidth: new Bandwidth(ownLimit, clock, new AbortController().signal) };
}

test.each([
  [undefined, null, []],
  [100_000, null, [1000, 2000]],
  [100_000, 50_000, [2000, 4000]],
  [100_000, 200_000, [1000, 2000]],
])("transfers share the lower of the flag %s and the node's %s", async (own, node, waits) => {
  const { time, bandwidth } = rig(own);
  bandwidth.nodeLimit = node;
  await Promise.all([bandwidth.throttle(100_000), bandwidth.throttle(100_000)]);
  expect(time.waits).toEqual(waits);
});

test("a quiet hour buys no burst, and a clock that is set back stalls nothing", async () => {
  const { time, bandwidth } = rig(100_000);
  time.now += 3_600_000;
  await bandwidth.throttle(100_000);
  time.now -= 3_600_000;
  await bandwidth.throttle(100_000);
  expect(time.waits).toEqual([900, 1900]);
});

test("lifting the limit, or stopping, ends a wait of hours", async () => {
  const stop = new AbortController();
  const bandwidth = new Bandwidth(undefined, systemClock, stop.signal);
  bandwidth.nodeLimit = 1000;
  const waiting = bandwidth.throttle(10_000_000);
  bandwidth.nodeLimit = null;
  await expect(waiting).resolves.toBeUndefined();

  bandwidth.nodeLimit = 1000;
  const stopped = bandwidth.throttle(10_000_000);
  stop.abort();
  await expect(stopped).resolves.toBeUndefined();
});

test("a rate is in bytes, and one in bits is refused", () => {
  expect(["20000", "500k", "1.5MB/s", "2MiB"].map(rate)).toEqual([20_000, 500_000, 1_500_000, 2 << 20]);
  for (const text of ["10Mb", "10Mbit", "500", "", "-1M"]) expect(() => rate(text)).toThrow("bytes a second");
});
