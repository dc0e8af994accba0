import * as fc from "fast-check";
import { expect, it } from "vitest";
import { BlockSet, encodeBlockNumbers } from "./block-set.ts";

const runs = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 1500 }), fc.nat(40)), { maxLength: 12 })
  .map((pairs) => pairs.flatMap(([start, length]) => Array.from({ length }, (_, index) => start + index)));
const setOf = (numbers) => new BlockSet().add(numbers);

it("holds exactly the union of what was added and what was encoded", async () => {
  const property = fc.property(runs, runs, (first, second) => {
    const union = setOf(first).addEncoded(encodeBlockNumbers(second));
    const members = Array.from({ length: 1600 }, (_, number) => number).filter((number) => union.has(number));
    expect(members).toEqual([...new Set([...first, ...second])].sort((a, b) => a - b));
    expect(setOf(first).isSubsetOf(union)).toBe(true);
    expect(union.isSubsetOf(setOf(first))).toBe(second.every((number) => first.includes(number)));
  });
  await fc.assert(property, { seed: 1 });
});

it("takes a few bytes for a million blocks in a row", () => {
  expect(encodeBlockNumbers(Array.from({ length: 1_000_000 }, (_, index) => index + 1))).toHaveLength(4);
});
