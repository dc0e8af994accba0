import { describe, expect, it } from "vitest";
import { catchMutant, MUTANTS } from "./mutants.ts";
import { addCounts, simulate } from "./simulate.ts";

const HISTORIES = 48;
const TIMEOUT = 300_000;

const EXPECTED = [
  "a call fails",
  "a call is slow",
  "a call lands after its sender died",
  "a call succeeds and reports failure",
  "a client dies",
  "a client sleeps past its lease",
  "a commit is refused",
  "a delete is cancelled",
  "a delete outwaits a lost lease",
  "a delete waits for a reader",
  "a pass reaches its limit",
  "a restore is exact",
  "blocks are replicated",
  "packs are compacted",
  "the agent finishes a replication",
  "the job is encrypted",
  "the object restarts in mid-step",
];

const run = (options) => Array.fromAsync(simulate(options));

describe("the simulation", { timeout: TIMEOUT }, () => {
  it("finds no fault in histories where much goes wrong, and replays them", async () => {
    const reports = [];
    const totals = {};
    const unseen = () => EXPECTED.filter((name) => !totals[name]);
    // Any change to the source deals new histories, so a rare event may take a few more.
    for await (const report of simulate({ first: 1, histories: 10 * HISTORIES })) {
      expect(report.violation, `npm run simulate -- --seed ${report.seed}`).toBeUndefined();
      addCounts(totals, report);
      if (reports.push(report) >= HISTORIES && unseen().length === 0) break;
    }
    expect(unseen()).toEqual([]);

    // In a new process, after other histories, and on drizzle as it is shipped.
    const again = await run({ first: reports.length - 2, histories: 3, withShortcuts: false });
    expect(again.map(({ hash }) => hash)).toEqual(reports.slice(-3).map(({ hash }) => hash));
    expect(new Set(reports.map(({ hash }) => hash)).size).toBe(reports.length);
  });

  it.each(["reader-lease", "pin-recheck"])("catches the mutant %s", async (name) => {
    expect((await catchMutant(name, 500))?.violation.rule).toBe(MUTANTS[name].rule);
  });

  it("refuses a mutant whose text is no longer in the source", async () => {
    const edits = [{ file: "durable-objects/job/alarm.ts", from: "no such text", to: "" }];
    await expect(run({ first: 1, histories: 1, edits })).rejects.toThrow("no longer has this text");
  });
});
