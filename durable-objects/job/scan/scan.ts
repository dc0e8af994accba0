import { and, eq } from "drizzle-orm";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { mapLimited } from "../../../core/concurrency.ts";
import { hasCode } from "../../../core/errors.ts";
import { COMPLETE_NAME } from "../../../core/folder/layout.ts";
import { manifestKey, packKey } from "../../../core/format/manifest.ts";
import { listAll } from "../../../core/stores/view.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { volumeKeys } from "../../../core/targets/volume-layout.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import { copies } from "../schema.ts";
import { openTarget, targetOf } from "../targets/targets.ts";
import { alertDamage, withdrawExpiries } from "../verify/damage.ts";
import { beginMending, hasFlaws } from "../verify/mending.ts";
import { adoptAll, type JobListing } from "./adopt-all.ts";
import { unreadCopies } from "./found-blocks.ts";
import { unlistedPacks } from "./listed-packs.ts";
import { dropLostPacks, judgeChunked, markLost } from "./losses.ts";

const CHECKS_AT_ONCE = 5;

/** Compares the catalog with one target, or with each of the job's. It removes nothing from them. */
export async function scanTargets(
  context: Context,
  actor: Actor,
  targetId?: string,
  cursor?: string,
): Promise<TargetScan[]> {
  if (targetId !== undefined) targetOf(context, targetId);
  const scans: TargetScan[] = [];
  for (const target_id of targetId === undefined ? targetsInUse(context) : [targetId]) {
    const scan: TargetScan = {
      target_id,
      error: null,
      checked: 0,
      missing: [],
      damaged: [],
      adopted: [],
      unknown: [],
      unread: [],
      has_more: false,
      next_cursor: null,
    };
    try {
      await (cursor === undefined ? scanTarget(context, scan) : resumeScan(context, scan, cursor));
    } catch (error) {
      if (!hasCode(error, "store_failed", "node_offline", "conflict")) throw error;
      scan.error = error.message;
    }
    // A copy that was adopted may hold flawed blocks.
    if (scan.adopted.length > 0 && hasFlaws(context, target_id))
      context.transact(() => beginMending(context));
    scan.unread = unreadCopies(context, target_id);
    const { missing, damaged, adopted, error } = scan;
    const details = { missing: missing.length, damaged: damaged.length, adopted: adopted.length, error };
    context.transact(() => context.records.audit(actor, "target.scan", { subject: target_id, details }));
    scans.push(scan);
  }
  return scans;
}

function targetsInUse({ db, records }: Context): string[] {
  const { target_id, replicas } = records.job();
  const holding = db
    .selectDistinct({ target_id: copies.target_id })
    .from(copies)
    .where(eq(copies.status, "present"))
    .all();
  return [...new Set([{ target_id }, ...replicas, ...holding].map((use) => use.target_id))];
}

/** A listing may be short or overtaken, so each absence from it is confirmed. */
async function scanTarget(context: Context, scan: TargetScan): Promise<void> {
  const { db, records, transact } = context;
  const { target_id } = scan;
  const known = db
    .select({ id: copies.id, run_id: copies.run_id, artifact_format: copies.artifact_format })
    .from(copies)
    .where(and(eq(copies.status, "present"), eq(copies.target_id, target_id)))
    .all();
  const target = await openTarget(context, target_id);
  const listed = await listJob(target);
  const { top, manifests: manifestNames } = listed;
  const absent = async <Item>(
    items: Item[],
    keyOf: (item: Item) => string,
    store = target,
  ): Promise<Item[]> => {
    const found = await mapLimited(items, CHECKS_AT_ONCE, (item) => store.has(keyOf(item)));
    return items.filter((_, index) => !found[index]);
  };
  const lostPacks = await absent(await unlistedPacks(context, target, target_id), packKey);
  const chunked = known.filter((copy) => copy.artifact_format === "chunked_v1");
  const folders = known.filter(
    (copy) => copy.artifact_format === "archive_v1" || copy.artifact_format === "raw_tree_v1",
  );
  const volumes = known.filter((copy) => copy.artifact_format === "volume_v1");
  const unmarked = await absent(folders, (copy) => `${copy.run_id}/${COMPLETE_NAME}`);
  const withoutManifest = await absent(
    chunked.filter((copy) => !manifestNames.objects.has(`${copy.run_id}.json`)),
    (copy) => manifestKey(copy.run_id),
  );

  const lostVolumes = await absent(
    volumes,
    (copy) => volumeKeys(copy.run_id).archive,
    await openTarget(context, target_id, "volume_v1"),
  );

  transact(() => {
    const [wasDamaged, findings] = [records.job().damaged_snapshots > 0, records.job().findings];
    const hasLostBlocks = dropLostPacks(context, target_id, lostPacks, { chunked, withoutManifest });
    for (const copy of lostVolumes) markLost(context, scan, copy, null);
    for (const copy of unmarked)
      markLost(
        context,
        scan,
        copy,
        top.folders.has(copy.run_id) ? "Its folder has lost complete.json." : null,
      );
    const lackManifest = new Set(withoutManifest);
    for (const copy of hasLostBlocks ? chunked : withoutManifest)
      judgeChunked(context, scan, copy, !lackManifest.has(copy));
    if (hasLostBlocks) beginMending(context);
    if (scan.missing.length + scan.damaged.length === 0) return;
    const isNews =
      records.job().findings > findings ||
      known.some(({ id }) => records.copies.get(id)?.status !== "present");
    if (!isNews) return;
    withdrawExpiries(context);
    const { name } = targetOf(context, target_id).description;
    alertDamage(
      context,
      wasDamaged,
      `A scan of ${name} found ${scan.missing.length} missing and ${scan.damaged.length} damaged.`,
    );
  });
  scan.checked = known.length;
  await adoptAll(context, target, listed, scan);
}

/** Goes on adopting, where an earlier step left off. */
async function resumeScan(context: Context, scan: TargetScan, cursor: string): Promise<void> {
  const target = await openTarget(context, scan.target_id);
  await adoptAll(context, target, await listJob(target), scan, cursor);
}

async function listJob(target: TargetHandle): Promise<JobListing> {
  await target.checkMounted();
  return { top: await listAll(target, ""), manifests: await listAll(target, "snapshots") };
}
