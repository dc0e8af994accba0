// Brings the copies into line with the flawed blocks. A copy that holds one gains holds on the sound
// blocks that have the same chunks, its stand-ins, and is damaged while any chunk has none.
import { and, desc, eq, gt, inArray, isNotNull, lt, notInArray } from "drizzle-orm";
import { BlockSet, encodeBlockNumbers } from "../chunks/block-set.ts";
import { findStandIns } from "../chunks/chunk-index.ts";
import { type Holder, heldBy, holdSet, releaseHolds } from "../chunks/holds.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { blocks, type CopyRecord, copies, type Flaw, runs } from "../schema.ts";
import { markDamaged, markWhole } from "./damage.ts";

const CHUNKS_PER_STEP = 20_000;
const BLOCKS_PER_STEP = 2000;
const COPIES_PER_STEP = 500;
const FLAWS_PER_STEP = 200_000;
/** Sorts behind every copy's id. */
const BEFORE_NEWEST = "\uffff";

export function hasFlaws({ db }: Context, targetId?: string): boolean {
  const isFlawed = and(isNotNull(blocks.flaw), targetId ? eq(blocks.target_id, targetId) : undefined);
  return db.select({ number: blocks.number }).from(blocks).where(isFlawed).limit(1).get() !== undefined;
}

/** After flaws have changed, or blocks have come. A small job is done within the caller's transaction. */
export function beginMending(context: Context): void {
  context.records.updateBookkeeping({ mending: { after_block: 0, before_copy: BEFORE_NEWEST } });
  mendSome(context);
}

/** The collector waits for this, so no stand-in is freed before the copies that need it hold it. */
export function mending(context: Context): Chore {
  return {
    name: "mending",
    dueAt: () => (context.records.job().mending ? AT_ONCE : undefined),
    step: () => context.transact(() => mendSome(context)),
  };
}

function mendSome(context: Context): void {
  const pass = context.records.job().mending;
  if (!pass) return;
  const after_block = pass.after_block === null ? null : coverBlocks(context, pass.after_block);
  const before_copy = after_block === null ? mendCopies(context, pass.before_copy) : pass.before_copy;
  context.records.updateBookkeeping({ mending: before_copy === null ? null : { after_block, before_copy } });
}

/** Gives where to go on, or null at the end. */
function coverBlocks(context: Context, after: number): number | null {
  const { db } = context;
  const flawed = db
    .select({ number: blocks.number })
    .from(blocks)
    .where(and(isNotNull(blocks.flaw), gt(blocks.number, after)))
    .orderBy(blocks.number)
    .limit(BLOCKS_PER_STEP)
    .all();
  let chunks = 0;
  for (const [index, { number }] of flawed.entries()) {
    const found = findStandIns(context, number);
    const stand_ins = encodeBlockNumbers(found.filter((standIn) => standIn !== null));
    db.update(blocks)
      .set({ stand_ins, is_covered: !found.includes(null) })
      .where(eq(blocks.number, number))
      .run();
    chunks += found.length;
    if (chunks >= CHUNKS_PER_STEP || index + 1 === BLOCKS_PER_STEP) return number;
  }
  return null;
}

/** Newest first, since retention asks first whether those are whole. */
function mendCopies(context: Context, before: string): string | null {
  const some = context.db
    .select({ id: copies.id })
    .from(copies)
    .where(
      and(
        lt(copies.id, before),
        eq(copies.artifact_format, "chunked_v1"),
        notInArray(copies.status, ["deleted", "missing"]),
      ),
    )
    .orderBy(desc(copies.id))
    .limit(COPIES_PER_STEP)
    .all();
  let flaws = 0;
  for (const [index, { id }] of some.entries()) {
    // Read now, because marking one copy can change another.
    flaws += mendCopy(context, context.records.copies.get(id) as CopyRecord);
    if (flaws >= FLAWS_PER_STEP || index + 1 === COPIES_PER_STEP) return id;
  }
  return null;
}

/** Gives how many flawed blocks it looked at. */
function mendCopy(context: Context, copy: CopyRecord): number {
  const held = heldBy(context, `copy/${copy.id}`);
  const standIns = new BlockSet();
  const replaced = new Set<number>();
  let [flaws, harmed_as_of] = [0, 0];
  const rows = context.sql.exec(
    "select number, flaw, finding, is_covered, stand_ins from blocks where flaw is not null and +target_id = ?",
    copy.target_id,
  );
  for (const [number, flaw, finding, isCovered, encoded] of rows.raw<
    [number, Flaw, number, number, ArrayBuffer]
  >()) {
    flaws++;
    if (!held.has(number)) continue;
    standIns.addEncoded(new Uint8Array(encoded));
    if (!isCovered && finding > copy.cleared_until) harmed_as_of = Math.max(harmed_as_of, finding);
    // Invariant 8: a block that may be good stays held, whatever claims to replace it.
    if (isCovered && flaw === "bad" && copy.blanket_hold_id === null) replaced.add(number);
  }
  if (replaced.size > 0 || !standIns.isSubsetOf(held)) rehold(context, copy, standIns, replaced);

  if (harmed_as_of > 0 && (copy.damage_cause !== "blocks" || copy.harmed_as_of !== harmed_as_of)) {
    const reason = "It uses data from a pack that is missing or altered.";
    markDamaged(context, { ...copy, harmed_as_of }, "blocks", reason);
  } else if (harmed_as_of === 0 && copy.damage_cause === "blocks") {
    markWhole(context, { ...copy, is_walked: false });
  }
  return flaws;
}

function rehold(context: Context, copy: CopyRecord, standIns: BlockSet, replaced: Set<number>): void {
  const holder: Holder = `copy/${copy.id}`;
  holdSet(context, holder, standIns);
  if (replaced.size > 0) {
    const kept = heldBy(context, holder)
      .after(0, Number.POSITIVE_INFINITY)
      .filter((number) => !replaced.has(number));
    releaseHolds(context, holder);
    holdSet(context, holder, new BlockSet().add(kept));
  }
  // A replication goes through its source's blocks in order, and may have passed a stand-in's place.
  context.db
    .update(runs)
    .set({ cursor: 0 })
    .where(and(inArray(runs.status, ["queued", "running"]), eq(runs.snapshot_id, copy.run_id)))
    .run();
}
