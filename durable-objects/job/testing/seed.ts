// Large states, written straight into the two databases, since the API would take hours to make them.
// The job's object must be restarted afterwards.
import { HOUR } from "../../../core/time.ts";

type Query = (statement: string, ...bindings: unknown[]) => Promise<Record<string, unknown>[]>;

export const BLOCK_BYTES = 1024 * 1024;
export const BLOCKS_PER_PACK = 8;

const EACH = "with recursive each(n) as (select ?1 union all select n + 1 from each where n < ?2)";

/** The id of the `n`th repeat of a run. Like its time, it is below the run's own and falls with `n`. */
export const repeatId = (runId: string, n: number): string =>
  (10_000_000 - n).toString(16).padStart(12, "0") + runId.slice(12);
const RUN_ID = "printf('%012x', 10000000 - n) || substr(?3, 13)";

/** Repeats a real snapshot's rows, once for each hour before it. The repeats have no manifests in the store. */
export async function seedSnapshots(object: Query, catalog: Query, runId: string, count: number) {
  const earlier = (column: string) => [column, `${column} - n * ${HOUR}`];
  const times = Object.fromEntries(["started_at", "ended_at", "created_at", "snapshot_at"].map(earlier));
  const tables = {
    runs: ["id", { ...times, id: RUN_ID, idempotency_key: RUN_ID }],
    snapshots: ["run_id", { ...times, run_id: RUN_ID }],
    copies: ["run_id", { ...times, run_id: RUN_ID, id: `${RUN_ID} || '/' || target_id` }],
  };
  for (const query of [object, catalog]) {
    for (const [table, [key, changes]] of Object.entries(tables)) {
      const [row] = await query(`select * from ${table} where ${key} = ?`, runId);
      const values = Object.keys(row).map((column) => changes[column] ?? `"${column}"`);
      const select = `select ${values} from ${table} cross join each where ${key} = ?3`;
      await query(`${EACH} insert into ${table} ${select}`, 1, count, runId);
    }
  }
  await object(
    `${EACH} insert into holds (owner, blocks) select replace(owner, ?3, ${RUN_ID}), blocks
      from holds cross join each where owner like 'copy/' || ?3 || '%'`,
    ...[1, count, runId],
  );
  await object(
    `update job set (snapshot_count, source_bytes) = (select count(*), sum(source_bytes) from snapshots),
      stored_bytes = stored_bytes + ?1 * own, hosted_bytes = hosted_bytes + ?1 * hosted
      from (select sum(own_bytes) as own, sum(own_bytes * (target_id = 'hosted')) as hosted
        from copies where run_id = ?2)`,
    ...[count, runId],
  );
}

/**
 * Adds blocks of 1 MiB and one chunk each to the index, and gives their ids, which are the same for every
 * target. Their packs are in no store.
 */
export async function seedBlocks(object: Query, count: number, targetId = "hosted"): Promise<string[]> {
  const next = async (table: string) =>
    (await object("select coalesce(max(seq), 0) + 1 as next from sqlite_sequence where name = ?", table))[0]
      .next;
  const [pack, block] = [await next("packs"), await next("blocks")];
  const packBytes = BLOCKS_PER_PACK * BLOCK_BYTES;
  await object(
    `${EACH} insert into packs (number, target_id, hash, state, size, live_bytes)
      select n, ?3, printf('%064x', n), 'live', ${packBytes}, ${packBytes} from each`,
    ...[pack, pack + count / BLOCKS_PER_PACK - 1, targetId],
  );
  await object(
    `${EACH} insert into blocks (number, target_id, id, kind, pack, offset, length, raw_size, born, chunk_ids)
      select ${block} + n, ?3, printf('%032x', n), 'data', ${pack} + cast(n / ${BLOCKS_PER_PACK} as integer),
        n % ${BLOCKS_PER_PACK} * ${BLOCK_BYTES}, ${BLOCK_BYTES}, ${BLOCK_BYTES}, 0, unhex(printf('%064x', n))
      from each`,
    ...[0, count - 1, targetId],
  );
  await object("insert into chunks select chunk_ids, number from blocks where number >= ?", block);
  await object(
    "update job set stored_bytes = stored_bytes + ?1, hosted_bytes = hosted_bytes + iif(?2 = 'hosted', ?1, 0)",
    ...[count * BLOCK_BYTES, targetId],
  );
  return Array.from({ length: count }, (_, number) => number.toString(16).padStart(32, "0"));
}
