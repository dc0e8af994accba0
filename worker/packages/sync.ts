import type { packageRoutes } from "../../core/api/routes/packages.ts";
import { MAX_PIECE_RANGE_BYTES, MAX_RANGE_PIECES } from "../../core/api/schemas/packages.ts";
import { utf8 } from "../../core/bytes.ts";
import { HoldfastError } from "../../core/errors.ts";
import { totalSize } from "../../core/format/content.ts";
import { Lack } from "../../core/package/lack.ts";
import { nameOfIndex } from "../../core/patch/index-text.ts";
import { indexOfItem } from "../../core/patch/snapshot-index.ts";
import { type ListPart, listParts, PIECES_PER_PART, readPieces } from "../../core/sync/list.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { downloadHeaders } from "../downloads/headers.ts";
import { respondWithDownload } from "../downloads/respond.ts";
import type { Handlers, JobContext } from "../http/handlers.ts";
import { openSnapshots } from "../snapshots/open.ts";
import { History, hubDigests } from "./history.ts";
import { MAX_PIECES, postedIndex } from "./posted.ts";

type SyncRoutes = Pick<typeof packageRoutes, "offerIndex" | "listSyncPieces" | "readSyncPieces">;
type RangeContext = JobContext & { params: { list_id: string }; query: { start: number; end?: number } };

export const syncHandlers: Handlers<SyncRoutes> = {
  async offerIndex(context) {
    const item = await new History(context).item(context.params.run_id);
    const { run_id } = item;
    const base = context.body.length === 0 ? undefined : await postedIndex(context.body);
    const index = indexOfItem((await openSnapshots(context).reader(run_id)).reader, item, hubDigests);
    const lack = await Lack.find({ index, base, digests: hubDigests, maxPieces: MAX_PIECES });
    const [metas, chunks] = [lack.total("meta"), lack.total("data")];
    const count = metas.count + chunks.count;
    const list_id = await hubDigests.sha256(utf8(`${run_id}/${base?.name ?? ""}`));
    let number = 0;
    for await (const part of listParts(lack))
      await jobObject(context).saveSyncPart({ list_id, number: number++, run_id, count, part });
    return {
      list_id,
      run_id,
      index: await nameOfIndex(index, hubDigests),
      count,
      bytes: metas.bytes + chunks.bytes,
    };
  },

  async listSyncPieces(context) {
    const { count, pieces } = await readRange(context);
    return { count, items: pieces.map((piece, at) => ({ number: context.query.start + at, ...piece })) };
  },

  async readSyncPieces(context) {
    const range = await readRange(context);
    const length = totalSize(range.pieces);
    if (length > MAX_PIECE_RANGE_BYTES)
      throw new HoldfastError(
        "invalid_request",
        `end: ask for at most ${formatBytes(MAX_PIECE_RANGE_BYTES)} at a time`,
      );
    return respondWithDownload(context, range.run_id, async ({ reader }) => ({
      status: 200,
      headers: downloadHeaders("pieces", "application/octet-stream"),
      length,
      parts: readPieces(reader, range, hubDigests),
    }));
  },
};

async function readRange(context: RangeContext): Promise<ListPart & { run_id: string; count: number }> {
  const { params, query } = context;
  const partsOf = jobObject(context).readSyncParts;
  const gone = new HoldfastError(
    "not_found",
    "The list was not found, or has expired. Offer the index again.",
  );
  const [head] = await partsOf(params.list_id, 0, 0);
  if (!head) throw gone;
  const { run_id, count } = head;
  const { start, end = Math.min(count, start + MAX_RANGE_PIECES) } = query;
  if (start > end || end > count) {
    const length = formatCount(count, "piece");
    throw new HoldfastError(
      "range_not_satisfiable",
      `[${start}, ${end}) is no range of a list of ${length}.`,
    );
  }
  if (end - start > MAX_RANGE_PIECES)
    throw new HoldfastError("invalid_request", `end: ask for at most ${MAX_RANGE_PIECES} pieces at a time`);

  const [first, last] = [start, Math.max(start, end - 1)].map((at) => Math.floor(at / PIECES_PER_PART)) as [
    number,
    number,
  ];
  const parts = await partsOf(params.list_id, first, last);
  if (parts.length <= last - first) throw gone;
  const skipped = first * PIECES_PER_PART;
  const pieces = parts.flatMap(({ part }) => part.pieces).slice(start - skipped, end - skipped);
  return { run_id, count, behind: parts[0]?.part.behind ?? null, pieces };
}
