import { table } from "../../../agent/terminal/format.ts";
import { formatBytes } from "../../../core/units.ts";
import { type Counts, newCounts } from "../../../worker/testing/meter.ts";

export interface Invocation extends Counts {
  kind: "request" | "object" | "alarm" | "call";
  name: string;
  milliseconds: number;
}

export interface Case {
  name: string;
  invocations: Invocation[];
  peakBytes?: number;
  milliseconds: number;
}

/**
 * For one invocation on the paid plan, without what wrangler.toml raises. workerd itself enforces the
 * limits on parameters, statements, rows and RPC messages.
 */
const LIMITS = { subrequests: 10_000, queries: 1000, calls: 32 };
const MEMORY_LIMIT = 128_000_000;

export function totalOf({ invocations }: Case): Counts {
  const total = newCounts();
  for (const invocation of invocations) for (const key of Object.keys(total)) total[key] += invocation[key];
  return total;
}

export function mostOf({ invocations }: Case, pick: (invocation: Invocation) => number): number {
  return invocations.reduce((most, invocation) => Math.max(most, pick(invocation)), 0);
}

export function rowsRead({ catalogRead, objectRead }: Counts): number {
  return catalogRead + objectRead;
}

/** Fails the benchmark, but lets it go on to the other cases. */
export function check(isMet: boolean, failure: string): void {
  if (isMet) return;
  console.error(`FAILED: ${failure}`);
  process.exitCode = 1;
}

export function checkLimits({ name, invocations, peakBytes = 0 }: Case): void {
  for (const [key, limit] of Object.entries(LIMITS)) {
    const over = invocations.find((invocation) => invocation[key] > limit);
    check(!over, `${name}: ${over?.name} has ${over?.[key]} ${key}, and the limit is ${limit}.`);
  }
  check(peakBytes <= MEMORY_LIMIT, `${name}: the isolate holds ${formatBytes(peakBytes)}.`);
}

/** Room for what depends on time or on chance, such as a report of progress or the cut of a pack. */
const GROWTH_TOLERANCE = 1.3;
const GROWTH_SLACK = 10;

/**
 * Runs the same cases at two sizes, and prints them. The rows read and the subrequests may grow as much
 * as the size in the cases that `grows` matches, and in the others not at all.
 */
export async function atTwoSizes(
  sizes: [small: number, large: number],
  options: { titleOf(size: number): string; grows: RegExp },
  count: (size: number) => Promise<Case[]>,
): Promise<Case[]> {
  const both: Case[][] = [];
  for (const size of sizes) {
    const cases = await count(size);
    printCases(options.titleOf(size), cases);
    both.push(cases);
  }
  for (const [index, { name }] of both[1].entries()) {
    const factor = (options.grows.test(name) ? sizes[1] / sizes[0] : 1) * GROWTH_TOLERANCE;
    const totals = both.map((cases) => totalOf(cases[index]));
    const measures = { "rows read": totals.map(rowsRead), subrequests: totals.map((one) => one.subrequests) };
    for (const [what, [before, after]] of Object.entries(measures))
      check(
        after <= (before + GROWTH_SLACK) * factor,
        `${name}: the ${what} grow from ${before} to ${after}.`,
      );
  }
  return both[1];
}

export function printCases(title: string, cases: Case[]): void {
  const headings = ["Invocations>", "Subrequests>", "Queries>", "Read>", "Written>", "Memory>"];
  const rows = cases.map((one) => {
    const total = totalOf(one);
    const counts = [
      one.invocations.length,
      mostOf(one, ({ subrequests }) => subrequests),
      mostOf(one, ({ queries }) => queries),
      rowsRead(total),
      total.catalogWritten + total.objectWritten,
    ];
    const times = [mostOf(one, ({ milliseconds }) => milliseconds), one.milliseconds];
    return [
      one.name,
      ...counts.map((count) => count.toLocaleString("en")),
      one.peakBytes ? formatBytes(one.peakBytes) : null,
      ...times.map((time) => `${Math.round(time).toLocaleString("en")} ms`),
    ];
  });
  console.log(`\n${table([title, ...headings, "Longest>", "In all>"], rows).join("\n")}`);
}
