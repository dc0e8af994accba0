import { MAX_BLOCKS_PER_REQUEST, MAX_REPORTED_SKIPS } from "../api/constants.ts";
import type { SkippedEntry } from "../api/schemas/runs.ts";
import type { Sink } from "../backup/sink.ts";
import { isLoss } from "../backup/tally.ts";
import { slices } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import type { HubRun } from "./hub-run.ts";
import { OwnPacks, type PutOwnPack } from "./own-packs.ts";

/** With `putOwnPack`, the hub keeps the index and no pack passes through it. */
export function hubSink(run: HubRun, putOwnPack?: PutOwnPack): Sink {
  const { api, params, signal, send } = run;
  const own = putOwnPack && new OwnPacks(run, putOwnPack);
  return {
    lookUp: (chunk_ids) => send(() => api.lookUpChunks({ params, body: { chunk_ids }, signal })),

    async hold(block_ids) {
      await own?.indexed();
      return (await send(() => api.holdBlocks({ params, body: { block_ids }, signal }))).blocks;
    },

    async putPack(hash, body) {
      await (own?.put(hash, body) ??
        send(() => api.uploadPack({ params: { ...params, hash }, body, signal })));
    },

    async commit({ root, blockIds, summary, skipped, seal }) {
      await own?.indexed();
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
