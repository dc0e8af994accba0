// Which blocks hold which chunks. These statements are raw SQL over whole lists, because a
// statement for each chunk is several times slower.

import type { ChunkLocations } from "../../../core/api/schemas/transfer.ts";
import { slices } from "../../../core/concurrency.ts";
import { CHUNK_ID_BYTES } from "../../../core/format/content.ts";
import { chunkIdsOf, type PackedBlock } from "../../../core/format/pack.ts";
import type { Context } from "../context.ts";
import type { Flaw, PackRecord } from "../schema.ts";
import type { BlockSet } from "./block-set.ts";

export type IndexedBlock = {
  number: number;
  id: string;
  pack: number;
  pack_hash: string;
  offset: number;
  length: number;
  raw_size: number;
  born: number;
  flaw: Flaw | null;
  is_covered: number;
};

const SELECT_BLOCKS = `select blocks.number, blocks.id, pack, hash as pack_hash, offset, length, raw_size, born,
  flaw, is_covered
  from json_each(?) as wanted cross join blocks cross join packs on packs.number = pack`;

/** Above every block's number. */
const RANK = 2 ** 40;

/** A bound string may have 2 MB. */
const ROWS_PER_INSERT = 16_384;

/** The rows of `ids`, a blob of chunk ids end to end. Binds the blob as ?1. */
const EACH_ID = `with recursive ids(start) as (
  select 1 union all select start + ${CHUNK_ID_BYTES} from ids where start + ${CHUNK_ID_BYTES} <= length(?1))`;
const THAT_ID = `substr(?1, start, ${CHUNK_ID_BYTES})`;

/** Those that are in the index. */
export function findBlocks({ sql }: Context, targetId: string, ids: readonly string[]): IndexedBlock[] {
  const query = `${SELECT_BLOCKS} where blocks.target_id = ? and blocks.id = wanted.value`;
  return sql.exec<IndexedBlock>(query, JSON.stringify([...new Set(ids)]), targetId).toArray();
}

/** Those that a writer may use. */
export function findSoundBlocks(context: Context, targetId: string, ids: readonly string[]): IndexedBlock[] {
  return findBlocks(context, targetId, ids).filter((block) => block.flaw === null);
}

export function hasBlocks({ sql }: Context, targetId: string): boolean {
  return sql.exec("select 1 from blocks where target_id = ? limit 1", targetId).toArray().length > 0;
}

export function blocksByNumber({ sql }: Context, numbers: readonly number[]): IndexedBlock[] {
  return sql
    .exec<IndexedBlock>(`${SELECT_BLOCKS} where blocks.number = wanted.value`, JSON.stringify(numbers))
    .toArray();
}

export interface FoundChunks {
  blocks: IndexedBlock[];
  /** For each chunk, an index into `blocks`, or null. */
  chunks: ChunkLocations["chunks"];
}

/** Of several sound blocks that hold a chunk, the newest that is `preferred` wins, or else the newest. */
export function findChunks(
  context: Context,
  targetId: string,
  chunkIds: readonly string[],
  preferred: (block: number) => boolean = () => true,
): FoundChunks {
  return chooseBlocks(context, targetId, chunkIds, (block, isFlawed) =>
    isFlawed ? undefined : block + (preferred(block) ? RANK : 0),
  );
}

/**
 * For a reader. Its own blocks come first, then sound ones, then the oldest: so no later upload can
 * change what a snapshot restores, and what is left of a flawed block can still be read.
 */
export function findOwnChunks(
  context: Context,
  targetId: string,
  chunkIds: readonly string[],
  own: BlockSet,
  isOwnOnly: boolean,
): FoundChunks {
  return chooseBlocks(context, targetId, chunkIds, (block, isFlawed) =>
    isOwnOnly && !own.has(block)
      ? undefined
      : RANK * (2 * Number(own.has(block)) + Number(!isFlawed)) - block,
  );
}

/** For each chunk of a flawed block, the oldest sound block that has it too. */
export function findStandIns({ sql }: Context, number: number): (number | null)[] {
  const { chunk_ids, target_id } = sql
    .exec<{ chunk_ids: ArrayBuffer; target_id: string }>(
      "select chunk_ids, target_id from blocks where number = ?",
      number,
    )
    .one();
  const rows = sql.exec(
    `${EACH_ID} select (select min(block) from chunks cross join blocks
       where chunks.id = ${THAT_ID} and number = block and +target_id = ?2 and flaw is null) from ids`,
    chunk_ids,
    target_id,
  );
  return Array.from(rows.raw<[number | null]>(), ([block]) => block);
}

/** The block with the highest score wins. One without a score is passed over. */
function chooseBlocks(
  context: Context,
  targetId: string,
  chunkIds: readonly string[],
  scoreOf: (block: number, isFlawed: boolean) => number | undefined,
): FoundChunks {
  const chosen = new Array<number | null>(chunkIds.length).fill(null);
  const scores = new Float64Array(chunkIds.length).fill(Number.NEGATIVE_INFINITY);
  const matches = context.sql.exec(
    `select wanted.key, block, flaw is not null from json_each(?) as wanted cross join chunks cross join blocks
     where chunks.id = unhex(wanted.value) and blocks.number = block and +blocks.target_id = ?`,
    JSON.stringify(chunkIds),
    targetId,
  );
  for (const [index, block, isFlawed] of matches.raw<[number, number, number]>()) {
    const score = scoreOf(block, isFlawed === 1);
    if (score === undefined || score <= (scores[index] as number)) continue;
    scores[index] = score;
    chosen[index] = block;
  }
  const numbers = [...new Set(chosen)].filter((number) => number !== null);
  const blocks = blocksByNumber(context, numbers);
  const positions = new Map(blocks.map((block, position) => [block.number, position]));
  return { blocks, chunks: chosen.map((number) => positions.get(number ?? -1) ?? null) };
}

/** Gives their numbers. */
export function addBlocks({ sql }: Context, blocks: PackedBlock[], pack: PackRecord, born: number): number[] {
  const numbers = blocks.map(
    ({ id, kind, offset, length, rawSize, chunkIds }) =>
      sql
        .exec<{ number: number }>(
          "insert into blocks (target_id, id, kind, pack, offset, length, raw_size, born, chunk_ids) values (?, ?, ?, ?, ?, ?, ?, ?, ?) returning number",
          ...[pack.target_id, id, kind, pack.number, offset, length, rawSize, born, chunkIds],
        )
        .one().number,
  );
  // In one statement and in order, so that each page of the index is visited and journalled once.
  const rows = blocks.flatMap((block, index) => chunkIdsOf(block).map((id) => id + numbers[index]));
  for (const part of slices(rows.sort(), ROWS_PER_INSERT)) {
    sql.exec(
      `insert or ignore into chunks (id, block)
       select unhex(substr(value, 1, ${2 * CHUNK_ID_BYTES})), cast(substr(value, ${2 * CHUNK_ID_BYTES + 1}) as integer) from json_each(?)`,
      JSON.stringify(part),
    );
  }
  return numbers;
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
