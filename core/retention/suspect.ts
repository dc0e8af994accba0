import { formatCount } from "../units.ts";

export interface SnapshotSize {
  source_files: number;
  source_bytes: number;
}

/** How many predecessors `suspectReason` looks at. */
export const SUSPECT_PREDECESSORS = 5;

/** A snapshot is far smaller below `share` of the usual size. The least `loss` spares tiny jobs. */
const SHRINKAGES = [
  { field: "source_files", noun: "file", share: 1 / 2, loss: 5 },
  { field: "source_bytes", noun: "byte", share: 1 / 2, loss: 16 * 1024 * 1024 },
  // A dump that was cut short, or replaced by an error message.
  { field: "source_bytes", noun: "byte", share: 1 / 10, loss: 64 * 1024 },
] as const;

/**
 * A sentence if the snapshot is far smaller than its predecessors: the latest snapshots that are not
 * suspect themselves (partial and accepted ones count), newest first.
 */
export function suspectReason(current: SnapshotSize, predecessors: readonly SnapshotSize[]): string | null {
  const latest = predecessors[0];
  if (!latest) return null;
  if (current.source_files === 0 && latest.source_files > 0) {
    return `It holds no files, while an earlier snapshot held ${formatCount(latest.source_files, "file")}.`;
  }
  for (const { field, noun, share, loss } of SHRINKAGES) {
    const sizes = predecessors.slice(0, SUSPECT_PREDECESSORS).map((size) => size[field]);
    // The median forgives the return from a spike; the latest makes an accepted size the new normal at once.
    const usual = Math.min(latest[field], median(sizes));
    if (current[field] < usual * share && usual - current[field] >= loss) {
      return `It holds ${formatCount(current[field], noun)}, while an earlier snapshot held ${formatCount(usual, noun)}.`;
    }
  }
  return null;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0;
}
