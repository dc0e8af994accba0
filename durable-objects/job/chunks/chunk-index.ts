// Which blocks hold which chunks. These statements are raw SQL over whole lists, because a
// statement for each chunk is several times slower.

import type { ChunkLocations } from "../../../core/api/schemas/transfer.ts";
import { CHUNK_ID_BYTES } from "../../../core/format/content.ts";
import type { PackedBlock } from "../../../core/format/pack.ts";
import type { Context } from "../context.ts";
import type { PackRecord } from "../schema.ts";

export type IndexedBlock = {
  number: number;
  id: string;
  pack: number;
  pack_hash: string;
  offset: number;
  length: number;
  raw_size: number;
  born: number;
};

const SELECT_BLOCKS = `select blocks.number, blocks.id, pack, hash as pack_hash, offset, length, raw_size, born
  from json_each(?) as wanted cross join blocks cross join packs on packs.number = pack`;

/** The rows of `ids`, a blob of chunk ids end to end. Binds the blob as ?1. */
const EACH_ID = `with recursive ids(start) as (
  select 1 union all select start + ${CHUNK_ID_BYTES} from ids where start + ${CHUNK_ID_BYTES} <= length(?1))`;
const THAT_ID = `substr(?1, start, ${CHUNK_ID_BYTES})`;

/** Those that are in the index. */
export function findBlocks({ sql }: Context, targetId: string, ids: readonly string[]): IndexedBlock[] {
  const query = `${SELECT_BLOCKS} where blocks.target_id = ? and blocks.id = wanted.value`;
  return sql.exec<IndexedBlock>(query, JSON.stringify([...new Set(ids)]), targetId).toArray();
}

export function hasBlocks({ sql }: Context, targetId: string): boolean {
  return sql.exec("select 1 from blocks where target_id = ? limit 1", targetId).toArray().length > 0;
}

export function blocksByNumber({ sql }: Context, numbers: readonly number[]): IndexedBlock[] {
  return sql
    .exec<IndexedBlock>(`${SELECT_BLOCKS} where blocks.number = wanted.value`, JSON.stringify(numbers))
    .toArray();
}

/**
 * For each chunk, an index into `blocks`, or null. Of several blocks that hold a chunk, the newest
 * that is `preferred` wins, or else the newest.
 */
export function findChunks(
  context: Context,
  targetId: string,
  chunkIds: readonly string[],
  preferred: (block: number) => boolean = () => true,
): { blocks: IndexedBlock[]; chunks: ChunkLocations["chunks"] } {
  const chosen = new Array<number | null>(chunkIds.length).fill(null);
  const matches = context.sql.exec(
    `select wanted.key, block from json_each(?) as wanted cross join chunks cross join blocks
     where chunks.id = unhex(wanted.value) and blocks.number = block and +blocks.target_id = ?`,
    JSON.stringify(chunkIds),
    targetId,
  );
  for (const [index, block] of matches.raw<[number, number]>()) {
    const rival = chosen[index] ?? null;
    if (rival === null || (preferred(block) === preferred(rival) ? block > rival : preferred(block)))
      chosen[index] = block;
  }
  const numbers = [...new Set(chosen)].filter((number) => number !== null);
  const blocks = blocksByNumber(context, numbers);
  const positions = new Map(blocks.map((block, position) => [block.number, position]));
  return { blocks, chunks: chosen.map((number) => positions.get(number ?? -1) ?? null) };
}

export function addBlock({ sql }: Context, block: PackedBlock, pack: PackRecord, born: number): number {
  const { id, kind, offset, length, rawSize, chunkIds } = block;
  const { number } = sql
    .exec<{ number: number }>(
      "insert into blocks (target_id, id, kind, pack, offset, length, raw_size, born, chunk_ids) values (?, ?, ?, ?, ?, ?, ?, ?, ?) returning number",
      ...[pack.target_id, id, kind, pack.number, offset, length, rawSize, born, chunkIds],
    )
    .one();
  sql.exec(
    `${EACH_ID} insert or ignore into chunks (id, block) select ${THAT_ID}, ?2 from ids`,
    chunkIds,
    number,
  );
  return number;
}

export function moveBlock({ sql }: Context, number: number, pack: number, offset: number): void {
  sql.exec("update blocks set pack = ?, offset = ? where number = ?", pack, offset, number);
}

/** Gives the number of its chunks. */
export function removeBlock({ sql }: Context, number: number): number {
  const { chunk_ids } = sql
    .exec<{ chunk_ids: ArrayBuffer }>("delete from blocks where number = ? returning chunk_ids", number)
    .one();
  sql.exec(
    `${EACH_ID} delete from chunks where block = ?2 and id in (select ${THAT_ID} from ids)`,
    chunk_ids,
    number,
  );
  return chunk_ids.byteLength / CHUNK_ID_BYTES;
}
