import { and, eq, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import type { Copy, Snapshot } from "../../../core/api/schemas/snapshots.ts";
import type { Task } from "../../../core/api/schemas/tasks.ts";
import { encodeCursor } from "../../../core/cursor.ts";
import { notFound } from "../../../core/errors.ts";
import { unixSeconds } from "../../../core/time.ts";
import type { Tenant } from "../database.ts";
import { type Keyset, paginate } from "../paging.ts";
import { type CopyRow, copies, type SnapshotRow, snapshots, type TaskRow, tasks } from "../schema/jobs.ts";
import { isOfJob, visibleRows } from "./job-rows.ts";
import { type SnapshotFilter, type SnapshotSearch, searchFor } from "./snapshot-filter.ts";
import { presentTask } from "./tasks.ts";

type SnapshotKey = Pick<SnapshotRow, "ended_at" | "run_id">;

interface CopyOfSnapshot {
  snapshot: SnapshotRow;
  copy: CopyRow;
  task: TaskRow | null;
}

export class Snapshots {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async list(jobId: string, query: PageQuery & SnapshotFilter): Promise<Page<Snapshot>> {
    const page = await this.#page(jobId, searchFor(this.#tenant, jobId, query), query);
    return { ...page, items: await this.#present(jobId, page.items) };
  }

  async get(jobId: string, runId: string): Promise<Snapshot> {
    const [snapshot] = await this.#present(jobId, [{ run_id: runId }]);
    if (!snapshot) throw notFound(`The snapshot ${runId}`);
    return snapshot;
  }

  /** Each with the cursor that continues behind it. */
  async restorable(jobId: string, query: PageQuery): Promise<Page<Snapshot & { cursor: string }>> {
    const search = { ...searchFor(this.#tenant, jobId, {}), where: eq(snapshots.restorable, true) };
    const page = await this.#page(jobId, search, query);
    const items = await this.#present(jobId, page.items);
    return {
      ...page,
      items: items.map((item) => ({ ...item, cursor: encodeCursor([item.ended_at, item.run_id]) })),
    };
  }

  /** Null when the snapshot exists and was never to be deleted. */
  async deleteTask(jobId: string, runId: string, targetId: string | undefined): Promise<Task | null> {
    const { delete_task } = await this.get(jobId, runId);
    if (targetId === undefined) return delete_task;
    const [row] = await this.#tenant.db
      .select()
      .from(tasks)
      .where(and(isDeleteOf(jobId, runId), eq(tasks.target_id, targetId)));
    return row ? presentTask(row) : null;
  }

  #page(jobId: string, { from, where, key }: SnapshotSearch, query: PageQuery): Promise<Page<SnapshotKey>> {
    const ours = visibleRows(this.#tenant, snapshots, jobId);
    const keyset: Keyset<SnapshotKey> = {
      columns: key,
      direction: "desc",
      keyOf: ({ ended_at, run_id }) => [ended_at, run_id],
    };
    // Several copies of one snapshot may match. Elsewhere this would keep SQLite from stopping early.
    const distinct = sql.raw(key[0] === copies.snapshot_at ? "distinct" : "");
    return paginate(query, keyset, ({ after, orderBy, limit }) =>
      this.#tenant.db.all<SnapshotKey>(sql`
        select ${distinct} ${key[0]} as ended_at, ${key[1]} as run_id from ${from} where ${and(ours, where, after)}
        order by ${sql.join(orderBy, sql`, `)} limit ${limit}`),
    );
  }

  /**
   * Reads each with its copies and their deletes in one statement, so that the three agree. A snapshot is
   * left out in the moment between its arrival in the catalog and its first copy's.
   */
  async #present(jobId: string, keys: { run_id: string }[]): Promise<Snapshot[]> {
    const { db, clock } = this.#tenant;
    const runIds = keys.map((key) => key.run_id);
    const rows = await db
      .select({ snapshot: snapshots, copy: copies, task: tasks })
      .from(sql`json_each(${JSON.stringify(runIds)}) as wanted`)
      .crossJoin(snapshots)
      .crossJoin(copies)
      .leftJoin(tasks, and(isDeleteOf(jobId, snapshots.run_id), eq(tasks.target_id, copies.target_id)))
      .where(
        and(
          eq(snapshots.run_id, sql`wanted.value`),
          eq(copies.run_id, snapshots.run_id),
          isOfJob(copies, jobId),
          visibleRows(this.#tenant, snapshots, jobId),
        ),
      );
    const byRun = new Map(runIds.map((runId): [string, CopyOfSnapshot[]] => [runId, []]));
    for (const row of rows) byRun.get(row.snapshot.run_id)?.push(row);
    return [...byRun.values()].flatMap((own) => presentSnapshot(own, unixSeconds(clock)) ?? []);
  }
}

function isDeleteOf(jobId: string, runId: string | SQLiteColumn): SQL | undefined {
  return and(eq(tasks.run_id, runId), isOfJob(tasks, jobId), eq(tasks.kind, "delete"));
}

function presentCopy({
  id: _id,
  organization_id: _organization,
  job_id: _job,
  run_id: _run,
  revision: _revision,
  snapshot_at: _snapshotAt,
  ...copy
}: CopyRow): Copy {
  return { ...copy, target_type: copy.target.type };
}

function presentSnapshot(rows: CopyOfSnapshot[], now: number): Snapshot | undefined {
  const ownCopies = rows
    .map(({ copy }) => presentCopy(copy))
    .sort((left, right) => left.role.localeCompare(right.role) || left.created_at - right.created_at);
  const [first] = ownCopies;
  if (!rows[0] || !first) return undefined;
  const { organization_id: _organization, revision: _revision, in_use_until, ...fields } = rows[0].snapshot;
  const { node_id, target_type, artifact_format } = first;
  const deletes = rows.flatMap(({ task }) => task ?? []);
  const latest = deletes.sort((left, right) => left.updated_at - right.updated_at).at(-1);
  return {
    ...fields,
    in_use: in_use_until !== null && in_use_until > now,
    node_id,
    target_type,
    artifact_format,
    copies: ownCopies,
    delete_task: latest ? presentTask(latest) : null,
  };
}
