import { and, desc, eq, sql, sum } from "drizzle-orm";
import { PACK_BYTES } from "../../../core/format/limits.ts";
import { MAX_DEAD_SHARE, MIN_LIVE_SHARE } from "../../../core/margins.ts";
import type { Rewrite } from "../../../core/stores/rewrite-packs.ts";
import { admitMovedBlocks, announcePack, findPack } from "../chunks/packs.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { blocks, type PackRecord, packs } from "../schema.ts";
import { forEachTarget } from "../targets/backoff.ts";
import { suspectPacks } from "../verify/flaws.ts";

const PACKS_PER_STEP = 8;
/** Choosing reads every pack of the target, so it is done for many steps at once. */
const PACKS_PER_PLAN = 5000;

/** Rewrites packs that are largely dead. The old one is doomed only once the index points at the new. */
export function compactor(context: Context): Chore {
  const { db, records, services, transact } = context;
  const plans = new Map<string, string[]>();
  return forEachTarget(context, {
    name: "compaction",
    dueAt: (targetId) => (records.job().to_compact.includes(targetId) ? AT_ONCE : undefined),

    async step(targetId) {
      const plan = plans.get(targetId) ?? choosePacks(context, targetId);
      const isDone = plan.length === 0;
      // A step that fails leaves no plan behind.
      plans.delete(targetId);
      const sources = takeSources(context, plan).map(({ number, hash }) => ({
        hash,
        liveBlockIds: db
          .select({ id: blocks.id })
          .from(blocks)
          .where(eq(blocks.pack, number))
          .all()
          .map(({ id }) => id),
      }));
      if (isDone) {
        return transact(() =>
          records.updateBookkeeping({ to_compact: records.job().to_compact.filter((id) => id !== targetId) }),
        );
      }
      if (sources.length === 0) return;
      const announce = (hash: string): void => void transact(() => announcePack(context, targetId, hash));
      const rewrite = await services.copyBlocks(targetId, targetId, sources, announce);
      transact(() => adopt(context, targetId, rewrite));
      if (plan.length > 0) plans.set(targetId, plan);
    },
  });
}

/** The hashes of the packs that are worth rewriting, the deadest first. */
function choosePacks({ db }: Context, targetId: string): string[] {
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
        .where(and(isHere, eq(packs.state, "live")))
        .get()?.total,
    ) * MAX_DEAD_SHARE;
  const deadness = sql`1.0 * ${packs.dead_bytes} / ${packs.live_bytes}`;
  const chosen: string[] = [];
  const { hash, live_bytes, dead_bytes } = packs;
  for (const pack of db
    .select({ hash, live_bytes, dead_bytes })
    .from(packs)
    .where(hasWaste)
    .orderBy(desc(deadness))
    .limit(PACKS_PER_PLAN)
    .all()) {
    const isMostlyDead = pack.live_bytes < (pack.live_bytes + pack.dead_bytes) * MIN_LIVE_SHARE;
    if (!isMostlyDead && dead <= tolerated) break;
    chosen.push(pack.hash);
    dead -= pack.dead_bytes;
  }
  return chosen;
}

/** Takes from the plan as many as make about one new pack, and passes over those that no longer need it. */
function takeSources(context: Context, plan: string[]): PackRecord[] {
  const sources: PackRecord[] = [];
  let live = 0;
  for (; plan[0] !== undefined && sources.length < PACKS_PER_STEP; plan.shift()) {
    const pack = findPack(context, plan[0]);
    if (!pack || pack.dead_bytes === 0 || pack.is_damaged) continue;
    live += pack.live_bytes;
    if (sources.length > 0 && live > PACK_BYTES) break;
    sources.push(pack);
  }
  return sources;
}

function adopt(context: Context, targetId: string, { pack, damaged }: Rewrite): void {
  // Invariant 8: what cannot be read is kept.
  suspectPacks(context, damaged);
  if (pack) admitMovedBlocks(context, targetId, pack);
}
