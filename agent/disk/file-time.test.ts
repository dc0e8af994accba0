import { lutimesSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { timeOf } from "./file-state.ts";
import { utimesArgument } from "./file-time.ts";

test("a time on a real disk stays in its microsecond, and so in its millisecond", async () => {
  const folder = mkdtempSync(join(tmpdir(), "holdfast-time-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const seconds = fc.oneof(fc.integer({ min: -2e9, max: 2e9 }), fc.integer({ min: -3, max: 3 }));
  const milliseconds = fc.integer({ min: 0, max: 999 });
  const nanos = fc.oneof(
    milliseconds.map((value) => value * 1e6),
    milliseconds.map((value) => value * 1e6 + 999_999),
    fc.integer({ min: 0, max: 999_999_999 }),
  );
  await fc.assert(
    fc.property(seconds, nanos, (seconds, nanos) => {
      const argument = utimesArgument({ seconds, nanos });
      lutimesSync(folder, argument, argument);
      const found = timeOf(statSync(folder, { bigint: true }).mtimeNs);
      expect([found.seconds, Math.floor(found.nanos / 1000)]).toEqual([seconds, Math.floor(nanos / 1000)]);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
