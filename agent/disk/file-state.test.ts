import { type BigIntStats, statSync } from "node:fs";
import { expect, test } from "vitest";
import { stateOf } from "./file-state.ts";

const changedAt = (ctimeNs: bigint) =>
  ({
    ...statSync(import.meta.filename, { bigint: true }),
    ctimeNs,
    ctimeMs: ctimeNs / 1_000_000n,
  }) as BigIntStats;

test.each([
  ["within the kernel's tick", 5_000_000_123n, 5010, true],
  ["after it", 5_000_000_123n, 5100, false],
  ["within a coarse file system's tick", 4_000_000_000n, 5900, true],
  ["after that", 4_000_000_000n, 6100, false],
  ["in the future", 9_000_000_123n, 5000, true],
])("a change %s", (_name, ctime, now, isFresh) => {
  expect(stateOf(changedAt(ctime), now).isFresh).toBe(isFresh);
});

test.each(["size", "mtimeNs", "ctimeNs", "ino"] as const)("the stamp depends on %s", (field) => {
  const stats = changedAt(1n);
  expect(stateOf({ ...stats, [field]: stats[field] + 1n }, 0).stamp).not.toBe(stateOf(stats, 0).stamp);
});
