import { eq } from "drizzle-orm";
import { damaged, HoldfastError } from "../../../core/errors.ts";
import { PACK_BYTES } from "../../../core/format/limits.ts";
import { NO_PROGRESS } from "../../../core/runs/hub-run.ts";
import type { RewriteSource } from "../../../core/stores/rewrite-packs.ts";
import { blocksByNumber, findBlocks, type IndexedBlock } from "../chunks/chunk-index.ts";
import { heldBy } from "../chunks/holds.ts";
import { admitHeldPack, announcePack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import type { Committer } from "../runs/committer.ts";
import { checkQuota } from "../runs/quota.ts";
import { getRun, subjectOf, type WritingRun } from "../runs/runs.ts";
import { holdForRun } from "../runs/uploads.ts";
import { runs } from "../schema.ts";
import { takeLease } from "../snapshots/reading.ts";
import { copyId } from "../snapshots/snapshots.ts";
import { suspectPacks } from "../verify/flaws.ts";

const BLOCKS_PER_STEP = 5000;
const FIRST_LOOK_BLOCKS = 32;
const SOURCE_PACKS_PER_STEP = 8;

/**
 * Replicates between `chunked_v1` copies, a pack at a step. It sends only the blocks that the replica
 * lacks, checks each source pack by its hash and reads each new one back, and needs no key.
 */
export async function copySome(context: Context, committer: Committer, run: WritingRun): Promise<void> {
  const { records, services, transact } = context;
  const from = run.options.kind === "replication" ? run.options.source_target_id : "";
  const lacking = transact(() => advance(context, run, from));
  if (!lacking) return committer.commitHeldBlocks(run);
  if (lacking.length === 0) return;

  const sources = sourcesOf(lacking);
  const copied = new Set(sources.flatMap((source) => source.liveBlockIds));
  const bytes = lacking.reduce((total, block) => total + (copied.has(block.id) ? block.length : 0), 0);
  await checkQuota(context, run, bytes);
  const announce = (hash: string): void => void transact(() => announcePack(context, run.target_id, hash));
  const rewrite = await services.copyBlocks(from, run.target_id, sources, announce);
  const { pack } = rewrite;
  transact(() => {
    suspectPacks(context, rewrite.damaged);
    const current = getRun(context, run.id);
    // A pack that is not admitted is an orphan, and is swept as one.
    if (
      !pack ||
      current.status !== "running" ||
      !admitHeldPack(context, run.target_id, `run/${run.id}`, pack)
    )
      return;
    const progress = current.progress ?? NO_PROGRESS;
    records.runs.save({
      ...current,
      progress: { ...progress, transfer_bytes: progress.transfer_bytes + pack.size },
    });
  });
  if (!pack || rewrite.damaged.length > 0)
    throw damaged(
      `The source copy is damaged: the pack ${rewrite.damaged[0] ?? lacking[0]?.pack_hash} is missing or altered.`,
    );
}

/** Holds the next blocks that the replica has, and gives those that it lacks. Nothing when all are held. */
function advance(context: Context, run: WritingRun, from: string): IndexedBlock[] | undefined {
  const source = copyId(subjectOf(run), from);
  if (context.records.copies.get(source)?.status !== "present")
    throw new HoldfastError("snapshot_gone", "The copy that was being read is no longer present.");
  takeLease(context, subjectOf(run), run.id);
  const numbers = heldBy(context, `copy/${source}`).after(run.cursor, BLOCKS_PER_STEP);
  if (numbers.length === 0) return undefined;

  // Stops at a pack's worth, since the next step looks again at all behind the first that is lacking.
  const lacking: IndexedBlock[] = [];
  const present: IndexedBlock[] = [];
  let looked = 0;
  while (looked < numbers.length && lacking.reduce((total, { length }) => total + length, 0) < PACK_BYTES) {
    const some = numbers.slice(looked, 2 * looked + FIRST_LOOK_BLOCKS);
    looked += some.length;
    const sorted = sortOut(context, some, run.target_id);
    lacking.push(...sorted.lacking);
    present.push(...sorted.present);
  }
  if (present.length > 0) holdForRun(context, run, present);
  const cursor = lacking[0] ? lacking[0].number - 1 : Math.max(...numbers);
  context.db
    .update(runs)
    .set({ cursor, last_seen_ms: context.services.clock.now() })
    .where(eq(runs.id, run.id))
    .run();
  return lacking;
}

/** The source's blocks that the target lacks, and the target's own for the others. */
function sortOut(
  context: Context,
  numbers: number[],
  targetId: string,
): { lacking: IndexedBlock[]; present: IndexedBlock[] } {
  const found = blocksByNumber(context, numbers);
  if (found.length < numbers.length)
    throw damaged("The source copy is damaged: some of its blocks are gone.");
  // Once mending is done, the copy holds the blocks that stand in for a covered one.
  const wanted = found.filter((block) => !(block.flaw && block.is_covered) || context.records.job().mending);
  const present = findBlocks(
    context,
    targetId,
    wanted.map((block) => block.id),
  );
  const presentIds = new Set(present.map((block) => block.id));
  return { lacking: wanted.filter((block) => !presentIds.has(block.id)), present };
}

/** The first of them, as many as make about one pack. */
export function sourcesOf(blocks: IndexedBlock[]): RewriteSource[] {
  const byPack = new Map<string, string[]>();
  let bytes = 0;
  for (const { id, pack_hash, length } of blocks) {
    const ids = byPack.get(pack_hash) ?? [];
    if (bytes >= PACK_BYTES || (ids.length === 0 && byPack.size >= SOURCE_PACKS_PER_STEP)) break;
    ids.push(id);
    byPack.set(pack_hash, ids);
    bytes += length;
  }
  return Array.from(byPack, ([hash, liveBlockIds]) => ({ hash, liveBlockIds }));
}
