import type { RunResult } from "../api/schemas/runs.ts";
import { formatBytes } from "../units.ts";

const RESULT_LABELS: Record<string, string> = {
  bytes: "Size",
  transfer_bytes: "Sent",
  written_bytes: "Written",
};

/** Labels and values. An agent names its own counts, and a newer one may add some. */
export function resultFacts(result: RunResult): [string, string][] {
  return Object.entries(result)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => [
      RESULT_LABELS[name] ?? name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " "),
      name.includes("bytes") ? formatBytes(count) : count.toLocaleString("en-US"),
    ]);
}
