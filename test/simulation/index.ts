// npm run simulate -- [--histories N] [--first SEED] | --seed SEED [--mutant NAME] | --mutants | --mutant NAME
import { parseArgs } from "node:util";
import { messageOf } from "../../core/errors.ts";
import { catchMutant, MUTANTS } from "./mutants.ts";
import { addCounts, simulate } from "./simulate.ts";

const PROGRESS_EVERY = 1000;

function wholeNumber(name: string, text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new Error(`--${name} takes a whole number from 1 to 999999999.`);
}

async function runBatch(first: number, histories: number): Promise<boolean> {
  const totals = {};
  let failed = 0;
  for await (const report of simulate({ first, histories })) {
    const { seed, violation, cpuSeconds } = report;
    const done = seed - first + 1;
    addCounts(totals, report);
    if (violation) console.log(`Seed ${seed} breaks "${violation.rule}": ${violation.message}`);
    failed += Number(Boolean(violation));
    if (done === histories) {
      for (const name of Object.keys(totals).sort())
        console.log(`${String(totals[name]).padStart(9)}  ${name}`);
    }
    if (done === histories || done % PROGRESS_EVERY === 0)
      console.log(`${done} histories, ${failed} failed, ${cpuSeconds.toFixed(0)} s of CPU time.`);
  }
  if (failed > 0) console.log("To replay one: npm run simulate -- --seed SEED");
  return failed === 0;
}

async function replay(seed: number, mutant: string | undefined): Promise<boolean> {
  const [{ trace, hash, violation }] = await Array.fromAsync(
    simulate({ first: seed, histories: 1, withTrace: true, edits: MUTANTS[mutant]?.edits }),
  );
  for (const [time, who, what] of trace.map((line) => line.split("\t")))
    console.log(`${Number(time).toFixed(3).padStart(12)}  ${who.padEnd(16)} ${what}`);
  console.log(`Seed ${seed} ${violation ? "fails" : "passes"}. Its trace hashes to ${hash}.`);
  return !violation;
}

async function runMutants(names: string[], histories: number): Promise<boolean> {
  let areCaught = true;
  for (const name of names) {
    const caught = await catchMutant(name, histories);
    areCaught &&= caught !== undefined;
    console.log(
      caught
        ? `${name}: seed ${caught.seed} breaks "${caught.violation.rule}": ${caught.violation.message}`
        : `${name}: NOT CAUGHT in ${histories} histories.`,
    );
  }
  return areCaught;
}

async function main(): Promise<boolean> {
  const { values } = parseArgs({
    options: {
      histories: { type: "string", default: "10000" },
      first: { type: "string", default: "1" },
      seed: { type: "string" },
      mutant: { type: "string" },
      mutants: { type: "boolean" },
    },
  });
  if (values.mutant !== undefined && !Object.hasOwn(MUTANTS, values.mutant))
    throw new Error(`--mutant takes one of: ${Object.keys(MUTANTS).join(", ")}.`);
  if (values.seed !== undefined) return replay(wholeNumber("seed", values.seed), values.mutant);
  const histories = wholeNumber("histories", values.histories);
  return values.mutants || values.mutant
    ? runMutants(values.mutant ? [values.mutant] : Object.keys(MUTANTS), histories)
    : runBatch(wholeNumber("first", values.first), histories);
}

try {
  process.exitCode = (await main()) ? 0 : 1;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 2;
}
