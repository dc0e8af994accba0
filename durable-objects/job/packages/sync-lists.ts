import { and, asc, between, desc, eq, lte, min, ne } from "drizzle-orm";
import { DAY } from "../../../core/time.ts";
import type { Chore, Context } from "../context.ts";
import { type SyncPartRecord, syncParts } from "../schema.ts";

// A receiver whose list is gone offers its index again, so these cost time and no data.
const LIST_LIFETIME = DAY;
const MAX_LISTS = 8;

export function saveSyncPart(context: Context, part: Omit<SyncPartRecord, "expires_at">): void {
  const { db } = context;
  const expires_at = context.now() + LIST_LIFETIME;
  db.insert(syncParts)
    .values({ ...part, expires_at })
    .onConflictDoUpdate({ target: [syncParts.list_id, syncParts.number], set: { expires_at } })
    .run();
  if (part.number > 0) return;
  const others = db
    .select({ list_id: syncParts.list_id })
    .from(syncParts)
    .where(and(eq(syncParts.number, 0), ne(syncParts.list_id, part.list_id)))
    .orderBy(desc(syncParts.expires_at))
    .all();
  for (const { list_id } of others.slice(MAX_LISTS - 1))
    db.delete(syncParts).where(eq(syncParts.list_id, list_id)).run();
}

/** Those that there are, from `first` to `last`. */
export function readSyncParts(
  { db }: Context,
  listId: string,
  first: number,
  last: number,
): SyncPartRecord[] {
  return db
    .select()
    .from(syncParts)
    .where(and(eq(syncParts.list_id, listId), between(syncParts.number, first, last)))
    .orderBy(asc(syncParts.number))
    .all();
}

export function syncListExpiry(context: Context): Chore {
  const { db } = context;
  return {
    name: "sync list expiry",
    dueAt: () =>
      db
        .select({ at: min(syncParts.expires_at) })
        .from(syncParts)
        .get()?.at,
    step: () =>
      context.transact(() => void db.delete(syncParts).where(lte(syncParts.expires_at, context.now())).run()),
  };
}
