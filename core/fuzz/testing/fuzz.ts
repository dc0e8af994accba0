import { expect, onTestFinished, test } from "vitest";
import { HoldfastError } from "../../errors.ts";
import { mutate, seededRandom } from "./mutate.ts";
import { watch } from "./watchdog.ts";

const ROUNDS = Number(process.env.HOLDFAST_FUZZ_ROUNDS ?? 300);
const FIRST_SEED = Number(process.env.HOLDFAST_FUZZ_SEED ?? 1);
/** The samples are a few kilobytes, and the largest thing that any format may claim is a pack. */
const MAX_GROWTH_BYTES = 200 * 1024 * 1024;

const held = () => {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
};

export const asText = (bytes) => new TextDecoder().decode(bytes);

/**
 * `parse` must accept each sample. Each mutant it must accept, or refuse with the project's own error
 * or by giving undefined. It may mend checksums first, so that the mutant gets past them.
 */
export function fuzz(name, samples, parse) {
  test(name, { timeout: Math.max(60_000, ROUNDS * 200) }, async () => {
    onTestFinished(() => watch(undefined));
    const all = samples.map((sample) => new Uint8Array(Buffer.from(sample)));
    for (const [index, sample] of all.entries()) expect(await parse(sample.slice(), index)).toBeDefined();
    const faults = new Map();
    let refused = 0;
    for (let seed = FIRST_SEED; seed < FIRST_SEED + ROUNDS; seed++) {
      const index = seed % all.length;
      const mutant = mutate(all[index], all, seededRandom(seed));
      watch(`Seed ${seed} of "${name}"`);
      const before = held();
      const note = (fault, detail) =>
        faults.has(fault) || faults.set(fault, `seed ${seed}: ${fault} ${detail}`);
      try {
        if ((await parse(mutant, index)) === undefined) refused++;
      } catch (error) {
        refused++;
        if (!(error instanceof HoldfastError) || error.code === "internal")
          note(error.stack?.match(/^ +at .*/m)?.[0] ?? "", String(error).slice(0, 200));
      }
      if (held() - before > MAX_GROWTH_BYTES) note("memory", `grew by ${held() - before} bytes`);
    }
    expect([...faults.values()]).toEqual([]);
    if (ROUNDS >= 100) expect(refused, "mutants that were refused").toBeGreaterThan(0);
  });
}
