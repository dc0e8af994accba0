import type { RestoreSummary } from "../../core/restore/report.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import type { Context } from "../context.ts";

export interface Change {
  action: "add" | "replace" | "delete";
  kind: string;
  path: string;
  raw_path: string;
}

export type Restored = RestoreSummary & { changes?: Change[] };

type Result = Restored & { job_id: string; run_id: string; dry_run: boolean };

/** Also sets the command's outcome. */
export async function reportRestore(
  result: Result,
  to: string,
  inexactEntries: number,
  context: Context,
): Promise<void> {
  const { output } = context;
  for (const { reason, path, message } of result.problems)
    output.warn(`${reason} ${path || "."}: ${message}`);
  if (inexactEntries > 0) {
    const entries = formatCount(inexactEntries, "entry", "entries");
    output.warn(`The destination did not allow the owner, mode or time of ${entries} to be set.`);
  }
  if (result.problems.some((problem) => problem.reason === "damaged")) {
    output.note("error: The snapshot is damaged. What is named above was not restored; try an earlier one.");
    context.outcome = "failed";
  } else if (result.problems.length > 0) {
    context.outcome = "skipped";
  }
  await output.result({ ...result, inexact_metadata: inexactEntries }, () => describe(result, to));
}

function describe(restored: Result, to: string): string[] {
  const { added, replaced, unchanged, deleted, changes = [], run_id, dry_run } = restored;
  const counts = Object.entries({ added, replaced, unchanged, deleted, "left out": restored.problems.length })
    .filter(([what, count]) => count > 0 || what === "added")
    .map(([what, count]) => formatCount(count, what, what));
  const outcome = `${counts.join(", ")}; ${formatBytes(restored.written_bytes)} written`;
  return [
    ...changes.map(({ action, kind, path }) => `${action.padEnd(7)}  ${path}${kind === "dir" ? "/" : ""}`),
    dry_run
      ? `Dry run of snapshot ${run_id} into ${to}. There would be ${outcome}.`
      : `Restored snapshot ${run_id} into ${to}: ${outcome}.`,
  ];
}
