import { and, desc, eq, sql, sum } from "drizzle-orm";
import { PACK_BYTES } from "../../../core/format/limits.ts";
import { MAX_DEAD_SHARE, MIN_LIVE_SHARE } from "../../../core/margins.ts";
import type { Rewrite } from "../../../core/stores/rewrite-packs.ts";
import { admitMovedBlocks, announcePack } from "../chunks/packs.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { blocks, type PackRecord, packs } from "../schema.ts";
import { forEachTarget } from "../targets/backoff.ts";
import { suspectPacks } from "../verify/flaws.ts";

const PACKS_PER_STEP = 8;

/** Rewrites packs that are largely dead. The old one is doomed only once the index points at the new. */
export function compactor(context: Context): Chore {
  const { db, records, services, transact } = context;
  return forEachTarget(context, {
    name: "compaction",
    dueAt: (targetId) => (records.job().to_compact.includes(targetId) ? AT_ONCE : undefined),

    async step(targetId) {
      const sources = choosePacks(context, targetId).map(({ number, hash }) => ({
        hash,
        liveBlockIds: db
          .select({ id: blocks.id })
          .from(blocks)
          .where(eq(blocks.pack, number))
          .all()
          .map(({ id }) => id),
      }));
      if (sources.length === 0) {
        return transact(() =>
          records.updateBookkeeping({ to_compact: records.job().to_compact.filter((id) => id !== targetId) }),
        );
      }
      const announce = (hash: string): void => void transact(() => announcePack(context, targetId, hash));
      const rewrite = await services.copyBlocks(targetId, targetId, sources, announce);
      transact(() => adopt(context, targetId, rewrite));
    },
  });
}

/** The deadest, as many as make about one new pack. */
function choosePacks({ db }: Context, targetId: string): PackRecord[] {
  const isHere = eq(packs.target_id, targetId);
  const hasWaste = and(isHere, sql`${packs.dead_bytes} > 0`, eq(packs.is_damaged, false));
  let dead = Number(
    db
      .select({ total: sum(packs.dead_bytes) })
      .from(packs)
      .where(hasWaste)
      .get()?.total,
  );
  if (dead === 0) return [];
  const tolerated =
    Number(
      db
        .select({ total: sum(packs.size) })
        .from(packs)
        .where(isHere)
        .get()?.total,
    ) * MAX_DEAD_SHARE;
  const deadness = sql`1.0 * ${packs.dead_bytes} / ${packs.live_bytes}`;
  const chosen: PackRecord[] = [];
  let live = 0;
  for (const pack of db
    .select()
    .from(packs)
    .where(hasWaste)
    .orderBy(desc(deadness))
    .limit(PACKS_PER_STEP)
    .all()) {
    const isMostlyDead = pack.live_bytes < (pack.live_bytes + pack.dead_bytes) * MIN_LIVE_SHARE;
    live += pack.live_bytes;
    if (!(isMostlyDead || dead > tolerated) || (chosen.length > 0 && live > PACK_BYTES)) break;
    chosen.push(pack);
    dead -= pack.dead_bytes;
  }
  return chosen;
}

function adopt(context: Context, targetId: string, { pack, damaged }: Rewrite): void {
  // Invariant 8: what cannot be read is kept.
  suspectPacks(context, damaged);
  if (pack) admitMovedBlocks(context, targetId, pack);
}
