import { formatBytes, formatCount } from "../../core/units.ts";
import type { HubVerifyResult, VerifiedSnapshot } from "../../core/verify/through-hub.ts";
import type { NameOf } from "../hub/names-of-ids.ts";

const MOST_LISTED = 20;

export interface Verification extends HubVerifyResult {
  job_id: string;
  read_data: boolean;
  read_percent: number;
  snapshots: (VerifiedSnapshot & { target_id: string })[];
  /** All that the hub knows of too, also those that were not asked about. */
  damaged_snapshots: string[];
}

export function hasFailed({ snapshots, damaged_packs, unreadable_packs }: Verification): boolean {
  return (
    snapshots.some(({ problems }) => problems.length > 0) ||
    damaged_packs.length + unreadable_packs.length > 0
  );
}

export function describeVerification(found: Verification, targetCount: number, nameOf: NameOf): string[] {
  const { snapshots, damaged_packs, unreadable_packs, read_percent } = found;
  const named = new Set(snapshots.flatMap(({ run_id, problems }) => (problems.length > 0 ? run_id : [])));
  const others = found.damaged_snapshots.filter((runId) => !named.has(runId));
  const more = others.length > MOST_LISTED ? ` and ${others.length - MOST_LISTED} more` : "";
  return [
    ...snapshots.flatMap((one) =>
      describeSnapshot(
        one,
        targetCount > 1 ? `${one.run_id} on ${nameOf(one.target_id)}` : one.run_id,
        read_percent,
      ),
    ),
    ...damaged_packs.map(({ message }) => `damaged pack: ${message}`),
    ...unreadable_packs.map(({ pack, message }) => `unchecked pack ${pack}: ${message}`),
    ...(others.length > 0
      ? [`The hub knows of damage in: ${others.slice(0, MOST_LISTED).join(" ")}${more}.`]
      : []),
    ...(found.recorded
      ? []
      : ["This token lacks the backup scope, so the hub has recorded only what it saw itself."]),
  ];
}

function describeSnapshot(
  { files, folders, bytes, problems }: VerifiedSnapshot,
  name: string,
  percent: number,
): string[] {
  const counts = `${formatCount(files, "file")}, ${formatCount(folders, "folder")}, ${formatBytes(bytes)}`;
  if (problems.length > 0) {
    return [
      ...problems.map(({ path, message }) => `damaged ${path || "."}: ${message}`),
      `Snapshot ${name} is damaged: ${formatCount(problems.length, "problem")} in ${counts}.`,
    ];
  }
  if (percent === 100) return [`Snapshot ${name} is intact: ${counts} read and checked.`];
  return percent > 0
    ? [`The structure of snapshot ${name} is intact, and ${percent}% of its content: ${counts}.`]
    : [`The structure of snapshot ${name} is intact: ${counts}. Add --read-data to check the content too.`];
}
