// What a scan records once it has confirmed that something is gone from a target.
import { and, eq, inArray } from "drizzle-orm";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { slices } from "../../../core/concurrency.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { BlockSet } from "../chunks/block-set.ts";
import { blocksByNumber, removeBlock } from "../chunks/chunk-index.ts";
import { heldBy, releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { blocks, type CopyRecord, packs, runs } from "../schema.ts";
import { saveCopy } from "../snapshots/snapshots.ts";
import { hastenCleanups } from "../tasks/cleanup.ts";
import { markDamaged } from "../verify/damage.ts";
import { flagMissing } from "../verify/flaws.ts";

type KnownCopy = Pick<CopyRecord, "id" | "run_id">;

/**
 * Hides their blocks from writers, so that the next backup stores those chunks again. They stay in the index
 * as flawed, so that their copies heal then, unless a copy that vanished with them may be put back and adopted.
 */
export function dropLostPacks(
  context: Context,
  targetId: string,
  hashes: string[],
  known: Record<"chunked" | "withoutManifest", KnownCopy[]>,
): boolean {
  const { db, records } = context;
  const lost = hashes.flatMap((hash) =>
    db
      .select()
      .from(packs)
      .where(and(eq(packs.hash, hash), eq(packs.state, "live")))
      .all(),
  );
  if (lost.length === 0) return false;
  // A run that has been told of these blocks could still commit them.
  if (
    records.runs.where(
      and(
        inArray(runs.status, ["queued", "running"]),
        eq(runs.target_id, targetId),
        eq(runs.format, "chunked_v1"),
      ),
    ).length > 0
  ) {
    throw new HoldfastError(
      "conflict",
      "Packs are missing, but a run is writing to this target. Cancel it or let it end, and scan again.",
    );
  }
  const usedBy = (some: KnownCopy[]): BlockSet =>
    some.reduce((set, { id }) => heldBy(context, `copy/${id}`, set), new BlockSet());
  const [used, ofVanished] = [usedBy(known.chunked), usedBy(known.withoutManifest)];
  for (const pack of lost) {
    const rows = db.select({ number: blocks.number }).from(blocks).where(eq(blocks.pack, pack.number)).all();
    if (rows.some(({ number }) => used.has(number)) && !rows.some(({ number }) => ofVanished.has(number))) {
      flagMissing(context, pack);
      continue;
    }
    for (const { number } of rows) removeBlock(context, number);
    // Forgotten rather than doomed, so that no delete awaits a pack that is put back.
    db.delete(packs).where(eq(packs.number, pack.number)).run();
    records.addUsage({ stored_bytes: -pack.size, target_id: targetId });
  }
  hastenCleanups(context, (run) => run.target_id === targetId);
  return true;
}

/** Invariant 8: while any of its blocks is left, a copy keeps its holds and waits for a person. */
export function judgeChunked(
  context: Context,
  scan: TargetScan,
  copy: KnownCopy,
  hasManifest: boolean,
): void {
  const numbers = heldBy(context, `copy/${copy.id}`).after(0, Number.POSITIVE_INFINITY);
  const losses = [...slices(numbers, 10_000)].flatMap((part) =>
    blocksByNumber(context, part).map(({ flaw, is_covered }) => flaw === "bad" && !is_covered),
  );
  if (losses.every(Boolean) && !hasManifest) markLost(context, scan, copy, null);
  else if (losses.length < numbers.length)
    markLost(context, scan, copy, "Some of its packs are missing from the target.");
  else if (hasManifest && losses.includes(true)) scan.damaged.push(copy.run_id);
  else if (!hasManifest)
    markLost(
      context,
      scan,
      copy,
      "Its manifest is missing from the target. Its data is there, and restores.",
    );
}

/** Without `damage`, it has vanished. */
export function markLost(context: Context, scan: TargetScan, { id }: KnownCopy, damage: string | null): void {
  const copy = context.records.copies.get(id);
  if (copy?.status !== "present") return;
  (damage ? scan.damaged : scan.missing).push(copy.run_id);
  if (damage) {
    markDamaged(context, { ...copy, status: "error", damage, last_error: damage }, "structure", damage);
    return;
  }
  saveCopy(context, { ...copy, status: "missing", last_error: "A scan found it gone from the target." });
  context.records.addUsage({ stored_bytes: -copy.own_bytes, target_id: copy.target_id });
  releaseHolds(context, `copy/${id}`);
}
