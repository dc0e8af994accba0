import { newestFirst } from "../retention/candidates.ts";
import type { RetentionReason } from "../retention/verdict.ts";
import type { PlanCopy, PlanSnapshot } from "./snapshot.ts";

const HEALS: RetentionReason = { rule: "intact", message: "Its other copies are damaged." };
const LAST: RetentionReason = { rule: "intact", message: "It is the last snapshot that is not damaged." };

/** The snapshots as a policy on one side sees them: damaged where that side's copy is. */
export function withDamageOf(
  snapshots: readonly PlanSnapshot[],
  isOurs: (copy: PlanCopy) => boolean,
): PlanSnapshot[] {
  return snapshots.map((snapshot) =>
    snapshot.copies.some((copy) => copy.damaged && isOurs(copy)) ? { ...snapshot, damaged: true } : snapshot,
  );
}

/**
 * Invariant: no rule, date or hard expiry removes the last intact copy of a snapshot, or of the job,
 * while damaged ones stay. Gives the copies that must be spared for that.
 */
export function sparedAsIntact(
  snapshots: readonly PlanSnapshot[],
  expires: (snapshot: PlanSnapshot, copy: PlanCopy) => boolean,
): Map<PlanCopy, RetentionReason> {
  const spared = new Map<PlanCopy, RetentionReason>();
  if (!snapshots.some(({ copies }) => copies.some((copy) => copy.damaged))) return spared;
  let newestIntact: PlanCopy | undefined;
  let [doesAnyStay, doesIntactStay] = [false, false];
  for (const snapshot of snapshots.toSorted(newestFirst)) {
    const present = snapshot.copies.filter((copy) => copy.present);
    const staying = present.filter((copy) => !expires(snapshot, copy));
    const intact = present.find((copy) => !copy.damaged);
    newestIntact ??= intact;
    if (staying.length === 0) continue;
    doesAnyStay = true;
    doesIntactStay ||= intact !== undefined;
    if (intact && staying.every((copy) => copy.damaged)) spared.set(intact, HEALS);
  }
  if (newestIntact && doesAnyStay && !doesIntactStay) spared.set(newestIntact, LAST);
  return spared;
}
