// A calculation from counted operations. docs/scale.md has the assumptions and the prices' source.
import { table } from "../../agent/terminal/format.ts";
import { formatBytes } from "../../core/units.ts";
import { BLOCK_BYTES } from "../../durable-objects/job/testing/seed.ts";
import { type Case, type Invocation, totalOf } from "./metered/limits.ts";

const [MILLION, GB] = [1e6, 1e9];

const SOURCE_BYTES = 1e12;
const CHANGED_BYTES_PER_DAY = 10 * GB;
/** The days of a month, and the snapshots that are kept. */
const DAYS = 30;
/** A backup of half an hour reports every two seconds. */
const REPORTS_PER_DAY = 900;
/** These two cannot be counted here. */
const OBJECT_SECONDS_PER_DAY = 3600;
const CPU_MS_PER_INVOCATION = 20;

const PLAN_DOLLARS = 5;
/** Dollars for `per`, and how much the plan includes. */
const PRICES = {
  "R2 storage, GB": { dollars: 0.015, per: 1, included: 10 },
  "R2 puts and lists": { dollars: 4.5, per: MILLION, included: MILLION },
  "R2 reads": { dollars: 0.36, per: MILLION, included: 10 * MILLION },
  "Worker requests": { dollars: 0.3, per: MILLION, included: 10 * MILLION },
  "Worker CPU, ms": { dollars: 0.02, per: MILLION, included: 30 * MILLION },
  "Object requests and alarms": { dollars: 0.15, per: MILLION, included: MILLION },
  "Object duration, GB-s": { dollars: 12.5, per: MILLION, included: 400_000 },
  "Object rows read": { dollars: 0.001, per: MILLION, included: 25_000 * MILLION },
  "Object rows written": { dollars: 1, per: MILLION, included: 50 * MILLION },
  "Object storage, GB": { dollars: 0.2, per: 1, included: 5 },
  "D1 rows read": { dollars: 0.001, per: MILLION, included: 25_000 * MILLION },
  "D1 rows written": { dollars: 1, per: MILLION, included: 50 * MILLION },
};

type Usage = Partial<Record<keyof typeof PRICES, number>>;

const isReport = ({ name }: Invocation): boolean => /progress/i.test(name);

/** `sizes` say how much work the cases did. */
export function printBill(cases: Case[], sizes: Record<string, number>): void {
  const times = (name: string, factor: number) =>
    usageOf(
      cases.find((one) => one.name === name),
      factor,
    );
  const storedBytes = SOURCE_BYTES + DAYS * CHANGED_BYTES_PER_DAY;
  const changedBytes = DAYS * CHANGED_BYTES_PER_DAY;
  const indexBytes = sizes.blocks * BLOCK_BYTES;
  printUsage("A month of 1 TB", [
    times("Upload", changedBytes / sizes.fileBytes),
    times("Delete and compaction", changedBytes / sizes.freedBytes),
    times("Unchanged backup", (DAYS * SOURCE_BYTES) / indexBytes),
    times("Collection that frees nothing", (DAYS * storedBytes) / indexBytes),
    times("A day", DAYS),
    times("A report of progress", DAYS * REPORTS_PER_DAY),
    {
      "R2 storage, GB": storedBytes / GB,
      "Object duration, GB-s": DAYS * OBJECT_SECONDS_PER_DAY * 0.128,
      "Object storage, GB": (sizes.databaseBytes * storedBytes) / indexBytes / GB,
    },
  ]);
  printUsage("The first upload", [times("Upload", SOURCE_BYTES / sizes.fileBytes)]);
  printUsage("A month of a small job", [times("A day", DAYS)]);
  for (const name of ["A day", "A report of progress"])
    console.log(`${name} makes ${totalOf(cases.find((one) => one.name === name)).queries} D1 queries.`);
  console.log(`A day adds ${formatBytes(sizes.catalogBytesPerDay)} to D1.`);
  console.log(
    `The index takes ${Math.round(sizes.databaseBytes / sizes.blocks)} bytes for a block of one chunk.`,
  );
}

/** Reports of progress depend on the speed of the machine, so they count only in their own case. */
function usageOf(whole: Case, factor: number): Usage {
  const invocations = whole.invocations.every(isReport)
    ? whole.invocations
    : whole.invocations.filter((one) => !isReport(one));
  const total = totalOf({ ...whole, invocations });
  const count = (...kinds: Invocation["kind"][]) =>
    invocations.filter(({ kind }) => kinds.includes(kind)).length;
  const usage: Usage = {
    "R2 puts and lists": total.classA,
    "R2 reads": total.classB,
    "Worker requests": count("request"),
    "Worker CPU, ms": count("request", "call") * CPU_MS_PER_INVOCATION,
    "Object requests and alarms": count("object", "alarm"),
    "Object rows read": total.objectRead,
    "Object rows written": total.objectWritten,
    "D1 rows read": total.catalogRead,
    "D1 rows written": total.catalogWritten,
  };
  return Object.fromEntries(Object.entries(usage).map(([item, amount]) => [item, amount * factor]));
}

function printUsage(title: string, parts: Usage[]): void {
  const totals = [0, PLAN_DOLLARS];
  const rows = Object.entries(PRICES).flatMap(([item, { dollars, per, included }]) => {
    const amount = parts.reduce((sum, part) => sum + (part[item] ?? 0), 0);
    const costs = [amount, Math.max(0, amount - included)].map((billed) => (billed * dollars) / per);
    for (const [index, cost] of costs.entries()) totals[index] += cost;
    const rounded = amount.toLocaleString("en", { maximumSignificantDigits: 3 });
    return amount > 0 ? [[item, rounded, ...costs.map((cost) => cost.toFixed(3))]] : [];
  });
  rows.push(["In all, and with the plan's fee", "", ...totals.map((cost) => cost.toFixed(3))]);
  console.log(`\n${table([title, "Amount>", "Dollars>", "After allowances>"], rows).join("\n")}`);
}
