import type { RetentionVerdict } from "../../core/retention/verdict.ts";
import { formatTime, table } from "./format.ts";

/** Newest first, with each reason on a line of its own. */
export function verdictTable(groups: Record<string, RetentionVerdict[]>): string[] {
  const verdicts = Object.entries(groups)
    .flatMap(([verdict, items]) => items.map((item) => ({ verdict, ...item })))
    .sort((left, right) => right.ended_at - left.ended_at);
  const rows = verdicts.flatMap(({ verdict, run_id, ended_at, name, reasons }) =>
    reasons.map(({ message }, index) =>
      index === 0
        ? [verdict, run_id, formatTime(ended_at), name ?? null, message]
        : ["", "", "", "", message],
    ),
  );
  return rows.length === 0 ? [] : table(["VERDICT", "SNAPSHOT", "TIME", "NAME", "REASON"], rows);
}
