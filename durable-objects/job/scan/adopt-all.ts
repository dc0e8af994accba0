import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import type { WholeListing } from "../../../core/stores/view.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { copyId } from "../snapshots/snapshots.ts";
import { adoptFolder, isLacking } from "./adopt.ts";
import { adoptChunked, MAX_WALK, readManifest, walkOf } from "./adopt-chunked.ts";
import { forgetHolds, unreadCopies, widenBlankets } from "./found-blocks.ts";
import { indexFoundPacks } from "./found-packs.ts";

/** Each costs a few requests to the store, as a share of `MAX_WALK`. */
const LOOK = MAX_WALK / 500;

export interface JobListing {
  top: WholeListing;
  packs: WholeListing;
  manifests: WholeListing;
}

/**
 * One bounded step of taking in what the catalog lacks, oldest first, from after `cursor`. The packs
 * that it finds stay held while any manifest is left over, since that may need them.
 */
export async function adoptAll(
  context: Context,
  target: TargetHandle,
  listed: JobListing,
  scan: TargetScan,
  cursor = "",
): Promise<void> {
  const { target_id } = scan;
  const manifests = Array.from(listed.manifests.objects.keys(), (name) => ({
    runId: name.replace(/\.json$/, ""),
    key: `snapshots/${name}`,
    isFolder: false,
  }));
  const folders = [...listed.top.folders]
    .filter((name) => name !== "packs" && name !== "snapshots")
    .map((name) => ({ runId: name, key: name, isFolder: true }));
  const lacking = [...manifests, ...folders]
    .map((one) => ({ ...one, position: `${one.runId} ${one.key}` }))
    .filter(({ runId, position }) => position > cursor && isLacking(context, target_id, runId))
    .sort((left, right) => (left.position < right.position ? -1 : 1));

  let [work, hasIndexed, done] = [0, false, cursor];
  const pause = (): void => void Object.assign(scan, { has_more: true, next_cursor: done });
  for (const { runId, key, isFolder, position } of lacking) {
    if (work >= MAX_WALK) return pause();
    const found = !isFolder && key.endsWith(".json") ? await readManifest(context, target, runId) : undefined;
    if (found) hasIndexed ||= await indexFoundPacks(context, target, target_id, listed.packs.objects);
    if (found && !hasIndexed) return pause();
    const isAdopted = isFolder
      ? await adoptFolder(context, target, target_id, runId)
      : found !== undefined && (await adoptChunked(context, target, target_id, found));
    if (isAdopted) scan.adopted.push(runId);
    else if (context.records.copies.get(copyId(runId, target_id))?.status !== "error") scan.unknown.push(key);
    work += found ? walkOf(found.manifest) : LOOK;
    done = position;
  }
  // A pack that comes back may be one that an unread copy lacks.
  if (!hasIndexed && unreadCopies(context, target_id).length > 0) {
    if (!(await indexFoundPacks(context, target, target_id, listed.packs.objects))) return pause();
  }
  context.transact(() => {
    widenBlankets(context, target_id);
    if (manifests.some(({ runId }) => isLacking(context, target_id, runId))) return;
    // With no snapshot, no delete would ever start the collection that frees them.
    (manifests.length > 0 ? forgetHolds : releaseHolds)(context, `found/${target_id}`);
  });
}
