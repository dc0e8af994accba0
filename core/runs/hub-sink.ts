import { MAX_BLOCKS_PER_REQUEST, MAX_REPORTED_SKIPS } from "../api/constants.ts";
import type { SkippedEntry } from "../api/schemas/runs.ts";
import type { Sink } from "../backup/sink.ts";
import { isLoss } from "../backup/tally.ts";
import { slices } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import type { HubRun } from "./hub-run.ts";

/** Writes a pack to a target that this node owns. */
export type PutOwnPack = (hash: string, bytes: Uint8Array) => Promise<void>;

/** With `putOwnPack`, the hub keeps the index and no pack passes through it. */
export function hubSink({ api, params, signal, send }: HubRun, putOwnPack?: PutOwnPack): Sink {
  return {
    lookUp: (chunk_ids) => send(() => api.lookUpChunks({ params, body: { chunk_ids }, signal })),

    hold: async (block_ids) =>
      (await send(() => api.holdBlocks({ params, body: { block_ids }, signal }))).blocks,

    async putPack(hash, body) {
      const request = { params: { ...params, hash }, signal };
      if (!putOwnPack) return void (await send(() => api.uploadPack({ ...request, body })));
      if (!(await send(() => api.announcePack(request))).is_needed) return;
      await send(() => putOwnPack(hash, body));
      await send(() => api.indexPack({ ...request, body: { size: body.length } }));
    },

    async commit({ root, blockIds, summary, skipped, seal }) {
      const [block_ids = [], ...further] = slices(blockIds, MAX_BLOCKS_PER_REQUEST);
      const hold_ids: number[] = [];
      for (const part of further) {
        const hold = await send(() => api.holdBlocks({ params, body: { block_ids: part }, signal }));
        if (hold.missing.length > 0)
          throw new HoldfastError("blocks_missing", "Some blocks were collected before the commit.");
        hold_ids.push(hold.hold_id);
      }
      return send(() =>
        api.commitRun({
          params,
          body: { root, block_ids, hold_ids, summary, skipped: worthReporting(skipped), seal },
          signal,
        }),
      );
    },
  };
}

/** Losses first, since the run's log takes only so many. */
function worthReporting(skipped: SkippedEntry[]): SkippedEntry[] {
  return [...skipped.filter(isLoss), ...skipped.filter((entry) => !isLoss(entry))]
    .slice(0, MAX_REPORTED_SKIPS)
    .map((entry) => ({ ...entry, path: entry.path.slice(0, 2000), message: entry.message.slice(0, 500) }));
}
