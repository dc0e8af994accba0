import { and, eq, gt } from "drizzle-orm";
import type { DamagedPack, PackCheck, PackCheckRequest } from "../../../core/api/schemas/verify.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { formatCount } from "../../../core/units.ts";
import { hundredthOf, isInShare } from "../../../core/verify/share.ts";
import type { Inspection, PackFinding } from "../../../worker/storage/inspector.ts";
import type { BlockSet } from "../chunks/block-set.ts";
import { findChunks, findOwnChunks } from "../chunks/chunk-index.ts";
import { heldBy } from "../chunks/holds.ts";
import { findPack, updatePack } from "../chunks/packs.ts";
import type { Context } from "../context.ts";
import { blocks, type Flaw, type PackRecord, packs } from "../schema.ts";
import { readableCopy } from "../snapshots/reading.ts";
import { copyId } from "../snapshots/snapshots.ts";
import { descriptionOf } from "../targets/targets.ts";
import { alertDamage } from "./damage.ts";
import { blocksIn, flagBlocks, MISSING, setFault } from "./flaws.ts";
import { beginMending, hasFlaws } from "./mending.ts";

const PACKS_PER_STEP = 200;
const READS_PER_STEP = 8;

/** `suspects` are those of its blocks that a client could not read. */
interface Chosen {
  pack: PackRecord;
  read: boolean;
  suspects: string[];
}

/** What is to be recorded of one pack. */
interface Verdict {
  pack: PackRecord;
  fault: string | null;
  flaws: Record<Flaw, string[]>;
  message: string;
}

export function inspectionOf(context: Context, targetId: string): Inspection {
  return context.services.inspect(targetId, descriptionOf(context, targetId).address);
}

export function canOpenBlocks({ records }: Context): boolean {
  return !records.job().encryption;
}

/**
 * One step through a target's packs. Each must be there at its full length, and those in the share must
 * have their hash. Only with `isTrusted` does a client's word count, and only where the hub cannot look.
 */
export async function checkPacks(
  context: Context,
  request: PackCheckRequest,
  isTrusted: boolean,
): Promise<PackCheck> {
  const { target_id } = request;
  const { chosen, next_cursor } = choose(context, request);
  const outcome = await examine(context, target_id, chosen, isTrusted);
  return {
    packs: chosen.length,
    read_bytes: chosen.reduce((total, { pack, read }) => total + (read ? pack.size : 0), 0),
    ...outcome,
    has_flaws: hasFlaws(context, target_id),
    as_of: context.records.job().findings,
    next_cursor,
  };
}

function choose(
  context: Context,
  { target_id, run_id, share, suspects, cursor }: PackCheckRequest,
): { chosen: Chosen[]; next_cursor: number | null } {
  const { db } = context;
  const own =
    run_id && heldBy(context, `copy/${copyId(readableCopy(context, run_id, target_id).run_id, target_id)}`);
  const found = own
    ? findOwnChunks(context, target_id, suspects, own, true)
    : findChunks(context, target_id, suspects);
  const suspected = found.blocks.filter(({ flaw }) => flaw === null);
  const isUsed = (pack: PackRecord, held: BlockSet): boolean =>
    db
      .select({ number: blocks.number })
      .from(blocks)
      .where(eq(blocks.pack, pack.number))
      .all()
      .some(({ number }) => held.has(number));
  const some = db
    .select()
    .from(packs)
    .where(and(gt(packs.number, cursor), eq(packs.target_id, target_id), eq(packs.state, "live")))
    .orderBy(packs.number)
    .limit(PACKS_PER_STEP)
    .all();

  const chosen: Chosen[] = [];
  let reads = 0;
  for (const pack of some) {
    if (own && !isUsed(pack, own)) continue;
    const ids = suspected.filter((block) => block.pack === pack.number).map(({ id }) => id);
    // Only reading shows that an altered pack has been put right.
    const isAltered = pack.is_damaged && pack.fault !== MISSING;
    const read = ids.length > 0 || isAltered || isInShare(share, hundredthOf(pack.hash));
    chosen.push({ pack, read, suspects: ids });
    if (read && ++reads === READS_PER_STEP) return { chosen, next_cursor: pack.number };
  }
  return { chosen, next_cursor: some.length < PACKS_PER_STEP ? null : (some.at(-1) as PackRecord).number };
}

/** Has the target's owner check these packs, and records what that confirms. */
export async function examine(
  context: Context,
  targetId: string,
  chosen: Chosen[],
  isTrusted = false,
): Promise<Pick<PackCheck, "damaged" | "unreadable">> {
  const inspection = inspectionOf(context, targetId);
  const asked = chosen.map(({ pack: { hash, size, is_damaged }, read }) => ({
    hash,
    size,
    read: read || is_damaged,
  }));
  const findings = asked.length > 0 ? await inspection.checkPacks(asked) : [];
  const unreadable: DamagedPack[] = [];
  const verdicts: Verdict[] = [];
  for (const [index, one] of chosen.entries()) {
    const finding = findings[index] as PackFinding;
    if (finding.state === "unreadable") unreadable.push({ pack: one.pack.hash, message: finding.message });
    else if (finding.state !== "in_place")
      verdicts.push(await judge(context, inspection, one, finding, isTrusted));
  }
  if (unreadable[0] && unreadable.length === chosen.length && chosen.length > 1)
    throw storeFailure("unknown", unreadable[0].message);
  return { damaged: context.transact(() => record(context, targetId, verdicts)), unreadable };
}

async function judge(
  context: Context,
  inspection: Inspection,
  { pack, suspects }: Chosen,
  finding: PackFinding,
  isTrusted: boolean,
): Promise<Verdict> {
  const altered = finding.state === "altered" ? finding : undefined;
  const fault = finding.state === "missing" ? MISSING : (altered?.sha256 ?? null);
  const flaws: Verdict["flaws"] = { bad: [], doubtful: [] };
  const verdict = (what: string): Verdict => ({
    pack,
    fault,
    flaws,
    message: `The pack ${pack.hash} ${what}.`,
  });
  if (fault === null ? suspects.length === 0 : fault === pack.fault) return verdict("is as it was");

  const all = blocksIn(context, pack);
  if (fault === MISSING) {
    flaws.bad = all.map(({ id }) => id);
    return verdict("is missing");
  }
  if (canOpenBlocks(context)) {
    const { hash, size } = pack;
    flaws.bad = await inspection.findBadBlocks({ hash, size, sha256: fault ?? hash, blocks: all });
  } else if (altered) {
    for (const { id, offset } of all) flaws[offset >= altered.size ? "bad" : "doubtful"].push(id);
  } else if (isTrusted) {
    flaws.doubtful = suspects;
  }
  if (!altered) return verdict("has its hash, but a block in it does not hold the chunks that it claims");
  return verdict(altered.size < pack.size ? "is truncated" : "does not have its hash");
}

/** Gives the damage that is news. */
function record(context: Context, targetId: string, verdicts: Verdict[]): DamagedPack[] {
  const { records } = context;
  const wasDamaged = records.job().damaged_snapshots > 0;
  const damaged: DamagedPack[] = [];
  let hasChanged = false;
  for (const { pack: before, fault, flaws, message } of verdicts) {
    const pack = findPack(context, before.hash);
    // It was rewritten and deleted meanwhile, or another check was quicker.
    if (pack?.state !== "live" || pack.fault !== before.fault) continue;
    const isFlagged = flaws.bad.length + flaws.doubtful.length > 0;
    const isNew = fault !== pack.fault;
    if (isNew || (fault === null && pack.is_damaged)) setFault(context, pack, fault);
    // A replica may have become reachable since the last try.
    else if (fault !== null) updatePack(context, pack.number, { repair_at: context.now() });
    flagBlocks(context, pack, flaws.bad, "bad");
    flagBlocks(context, pack, flaws.doubtful, "doubtful");
    hasChanged ||= isNew || isFlagged;
    if (isFlagged || (isNew && fault !== null)) damaged.push({ pack: pack.hash, message });
  }
  if (hasChanged) beginMending(context);
  if (!damaged[0]) return damaged;
  const { name } = descriptionOf(context, targetId);
  const count = formatCount(damaged.length, "damaged pack");
  records.audit({ type: "system", id: null, label: "verification" }, "target.damage", {
    subject: targetId,
    details: { packs: damaged.map(({ pack }) => pack) },
  });
  alertDamage(context, wasDamaged, `Found ${count} on ${name}. ${damaged[0].message}`);
  return damaged;
}
