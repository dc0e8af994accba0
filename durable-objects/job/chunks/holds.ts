// Invariant 3: these rows are the collector's only roots. A copy's are dropped by its finished delete
// task and by nothing else; a run's by its commit, which takes new ones first, or by its cleanup.
import { and, eq } from "drizzle-orm";
import type { Context } from "../context.ts";
import { holds } from "../schema.ts";
import { BlockSet, encodeBlockNumbers } from "./block-set.ts";

/** `found` holds what a scan came upon on a target, until its snapshots are adopted. */
export type Holder = `run/${string}` | `copy/${string}` | `found/${string}`;

export function holdBlocks({ db }: Context, owner: Holder, numbers: Iterable<number>): number {
  return db
    .insert(holds)
    .values({ owner, blocks: encodeBlockNumbers(numbers) })
    .returning({ id: holds.id })
    .get().id;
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

export function shareAllHolds({ sql }: Context, from: Holder, to: Holder): void {
  sql.exec("insert into holds (owner, blocks) select ?, blocks from holds where owner = ?", to, from);
}

export function heldBy({ db }: Context, owner: Holder): BlockSet {
  const rows = db.select().from(holds).where(eq(holds.owner, owner)).all();
  return rows.reduce((set, hold) => set.addEncoded(hold.blocks), new BlockSet());
}

/** Starts a collection, unless `heir` holds all of the same blocks. */
export function releaseHolds(context: Context, owner: Holder, heir?: Holder): void {
  const { db, records } = context;
  const mayFreeBlocks = !heldBy(context, owner).isSubsetOf(heir ? heldBy(context, heir) : new BlockSet());
  db.delete(holds).where(eq(holds.owner, owner)).run();
  if (mayFreeBlocks) records.updateBookkeeping({ releases: records.job().releases + 1 });
}
