import { sha256Hex } from "../api/schemas/common.ts";
import type { BlockLocation, ChunkLocations } from "../api/schemas/transfer.ts";
import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { damaged, hasCode } from "../errors.ts";
import { ChunkTable } from "../folder/chunk-table.ts";
import { packKey } from "../format/manifest.ts";
import { chunkIdsOf } from "../format/pack.ts";
import { readPackTable } from "../read/pack-table.ts";
import { listAll, type StoreView } from "../stores/view.ts";
import type { Unreadable } from "./stored-snapshots.ts";

const TABLES_AT_ONCE = 8;

export interface IndexOptions {
  signal?: AbortSignal;
  onUnreadable(problem: Unreadable): void;
  onProgress?(donePacks: number, totalPacks: number): void;
}

/** Where each chunk lies. Of a chunk that is stored several times, `skip` passes over so many places. */
export type PackIndex = (chunkIds: string[], skip: number) => ChunkLocations;

/** Reads the table of every pack in a job's folder. A pack whose table is lost is left out. */
export async function readPackIndex(job: StoreView, options: IndexOptions): Promise<PackIndex> {
  const { objects } = await listAll(job, "packs");
  const packs = [...objects].filter(([name]) => sha256Hex.safeParse(name).success);
  const blocks: BlockLocation[] = [];
  const table = new ChunkTable();
  const get: StoreView["get"] = async (key, range) => {
    const bytes = await job.get(key, range);
    if (!bytes) throw damaged("The pack cannot be read.");
    return bytes;
  };
  const tables = mapOrdered(packs, TABLES_AT_ONCE, async ([pack, size]) => {
    throwIfCancelled(options.signal);
    const packed = await readPackTable({ get }, pack, size).catch((error: unknown) => {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      options.onUnreadable({ key: packKey(pack), message: error.message });
      return [];
    });
    return { pack, packed };
  });
  let done = 0;
  for await (const { pack, packed } of tables) {
    for (const { id, offset, length, chunkIds } of packed) {
      for (const chunkId of chunkIdsOf({ chunkIds })) table.add(chunkId, blocks.length);
      // A block may lie in two packs, and be whole in only one.
      blocks.push({ id: `${id}/${blocks.length}`, pack, offset, length });
    }
    options.onProgress?.(++done, packs.length);
  }
  table.sort();

  return (chunkIds, skip) => {
    const numbers = chunkIds.map((id) => table.find(id, 0, skip));
    const distinct = [...new Set(numbers)].filter((number) => number !== undefined);
    const positions = new Map(distinct.map((number, position) => [number, position]));
    return {
      blocks: distinct.map((number) => blocks[number] as BlockLocation),
      chunks: numbers.map((number) => positions.get(number ?? -1) ?? null),
    };
  };
}
