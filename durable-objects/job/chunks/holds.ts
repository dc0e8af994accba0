// Invariant 3: these rows are the collector's only roots. A copy's are dropped by its finished delete
// task and by nothing else; a run's by its commit, which takes new ones first, or by its cleanup.
import { and, eq } from "drizzle-orm";
import type { Context } from "../context.ts";
import { holds } from "../schema.ts";
import { BlockSet, encodeBlockNumbers } from "./block-set.ts";

/** `found` holds what a scan came upon on a target, until its snapshots are adopted. */
export type Holder = `run/${string}` | `copy/${string}` | `found/${string}`;

const BLOCKS_PER_ROW = 100_000;

export function holdBlocks({ sql }: Context, owner: Holder, numbers: Iterable<number>): number {
  const insert = "insert into holds (owner, blocks) values (?, ?) returning id";
  return sql.exec<{ id: number }>(insert, owner, encodeBlockNumbers(numbers)).one().id;
}

/** Gives `to` the blocks of one of `from`'s holds. False when that hold is gone. */
export function shareHold({ db }: Context, id: number, from: Holder, to: Holder): boolean {
  const hold = db
    .select()
    .from(holds)
    .where(and(eq(holds.id, id), eq(holds.owner, from)))
    .get();
  if (hold) db.insert(holds).values({ owner: to, blocks: hold.blocks }).run();
  return hold !== undefined;
}

/** In rows that each stay far below the limit on a row's size. */
export function holdSet(context: Context, owner: Holder, set: BlockSet): void {
  let part = set.after(0, BLOCKS_PER_ROW);
  for (; part.length > 0; part = set.after(part.at(-1) as number, BLOCKS_PER_ROW))
    holdBlocks(context, owner, part);
}

/** Joins them, since a run has a row for each of its packs, and a copy's rows are read again and again. */
export function shareAllHolds(context: Context, from: Holder, to: Holder): void {
  holdSet(context, to, heldBy(context, from));
}

export function heldBy({ sql }: Context, owner: Holder, set = new BlockSet()): BlockSet {
  for (const [blocks] of sql.exec("select blocks from holds where owner = ?", owner).raw<[ArrayBuffer]>())
    set.addEncoded(new Uint8Array(blocks));
  return set;
}

/** Starts a collection, unless `heir` holds all of the same blocks. */
export function releaseHolds(context: Context, owner: Holder, heir?: Holder): void {
  const { db, records } = context;
  const mayFreeBlocks = !heldBy(context, owner).isSubsetOf(heir ? heldBy(context, heir) : new BlockSet());
  db.delete(holds).where(eq(holds.owner, owner)).run();
  if (mayFreeBlocks) records.updateBookkeeping({ releases: records.job().releases + 1 });
}
