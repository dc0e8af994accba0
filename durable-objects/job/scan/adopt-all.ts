import { z } from "zod";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { decodeCursor, encodeCursor } from "../../../core/cursor.ts";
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
  manifests: WholeListing;
}

/** The last name that was dealt with, and the page at which the packs' listing goes on. */
const scanCursor = z.tuple([z.string(), z.string()]);

/**
 * One bounded step of taking in what the catalog lacks, oldest first, from after `cursor`. The packs
 * that it finds stay held while any manifest is left over, since that may need them.
 */
export async function adoptAll(
  context: Context,
  target: TargetHandle,
  listed: JobListing,
  scan: TargetScan,
  cursor?: string,
): Promise<void> {
  const { target_id } = scan;
  const [after, firstPage] = cursor === undefined ? ["", ""] : decodeCursor(cursor, scanCursor);
  const present = presentRuns(context, target_id);
  const manifests = Array.from(listed.manifests.objects.keys(), (name) => ({
    runId: name.replace(/\.json$/, ""),
    key: `snapshots/${name}`,
    isFolder: false,
  }));
  const folders = [...listed.top.folders]
    .filter((name) => name !== "packs" && name !== "snapshots")
    .map((name) => ({ runId: name, key: name, isFolder: true }));
  const candidates = [...manifests, ...folders]
    .filter(({ runId }) => !present.has(runId))
    .map((one) => ({ ...one, position: `${one.runId} ${one.key}` }))
    .filter(({ position }) => position > after)
    .sort((left, right) => (left.position < right.position ? -1 : 1));

  let [work, done] = [0, after];
  let page: string | undefined = firstPage;
  const indexPacks = async (): Promise<boolean> => {
    if (page !== undefined) page = await indexFoundPacks(context, target, target_id, page);
    return page === undefined;
  };
  const pause = (): void =>
    void Object.assign(scan, { has_more: true, next_cursor: encodeCursor([done, page ?? ""]) });
  for (const { runId, key, isFolder, position } of candidates) {
    if (!isLacking(context, target_id, runId)) continue;
    if (work >= MAX_WALK) return pause();
    const found = !isFolder && key.endsWith(".json") ? await readManifest(context, target, runId) : undefined;
    if (found && !(await indexPacks())) return pause();
    const isAdopted = isFolder
      ? await adoptFolder(context, target, target_id, runId)
      : found !== undefined && (await adoptChunked(context, target, target_id, found));
    if (isAdopted) scan.adopted.push(runId);
    else if (context.records.copies.get(copyId(runId, target_id))?.status !== "error") scan.unknown.push(key);
    work += found ? walkOf(found.manifest) : LOOK;
    done = position;
  }
  // A pack that comes back may be one that an unread copy lacks.
  if (unreadCopies(context, target_id).length > 0 && !(await indexPacks())) return pause();
  context.transact(() => {
    widenBlankets(context, target_id);
    const adopted = presentRuns(context, target_id);
    if (manifests.some(({ runId }) => !adopted.has(runId) && isLacking(context, target_id, runId))) return;
    // With no snapshot, no delete would ever start the collection that frees them.
    (manifests.length > 0 ? forgetHolds : releaseHolds)(context, `found/${target_id}`);
  });
}

/** None of them is lacking, and one query for all spares one for each. */
function presentRuns({ sql }: Context, targetId: string): Set<string> {
  const rows = sql.exec("select run_id from copies where status = 'present' and target_id = ?", targetId);
  return new Set(Array.from(rows.raw<[string]>(), ([runId]) => runId));
}
