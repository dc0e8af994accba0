import type { Edit } from "./build.ts";
import { simulate } from "./simulate.ts";
import type { Report } from "./simulator.ts";

const mutant = (rule: string, file: string, from: Edit["from"], to: string) => ({
  rule,
  edits: [{ file: `durable-objects/job/${file}`, from, to }],
});

/** Each takes one safeguard out of the product, and names the rule that a history must then break. */
export const MUTANTS: Record<string, { rule: string; edits: Edit[] }> = {
  "reader-lease": mutant("lease", "tasks/delete.ts", "!isInUse(snapshot, context.now())", "true"),
  "commit-check": mutant("whole", "runs/committer.ts", "missing.length > 0", "false"),
  "run-hold": mutant(
    "hold",
    "collector/block-collector.ts",
    "pass.marked.addEncoded(hold.blocks);",
    'if (!hold.owner.startsWith("run/")) pass.marked.addEncoded(hold.blocks);',
  ),
  "pin-recheck": mutant("pin", "tasks/delete.ts", "snapshot.pinned_at !== null", "false"),
  "pin-cancel": mutant("unasked", "snapshots/marks.ts", '!allowedActions(task).includes("cancel")', "true"),
  "second-look": mutant("lease", "tasks/queue.ts", "work.mayProceed(current) &&", ""),
  "daily-limit": mutant("limit", "retention.ts", "earlier + pass.enqueued.length", "pass.enqueued.length"),
  cleanup: mutant("garbage", "tasks/cleanup.ts", /releaseHolds\(context, .*\);/, ""),
};

/** The first history that breaks the mutant's rule. Another may break a different one first, by the same fault. */
export async function catchMutant(name: string, histories: number): Promise<Report | undefined> {
  for await (const report of simulate({ first: 1, histories, edits: MUTANTS[name].edits }))
    if (report.violation?.rule === MUTANTS[name].rule) return report;
  return undefined;
}
