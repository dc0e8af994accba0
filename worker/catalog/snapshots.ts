import { and, desc, eq, exists, gte, inArray, isNotNull, isNull, lte, type SQL, sql } from "drizzle-orm";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import type { ArtifactFormat, Copy, CopyStatus, Snapshot } from "../../core/api/schemas/snapshots.ts";
import type { Task } from "../../core/api/schemas/tasks.ts";
import { notFound } from "../../core/errors.ts";
import { unixSeconds } from "../../core/time.ts";
import type { Tenant } from "./database.ts";
import { inList, visibleRows } from "./job-rows.ts";
import { encodeCursor, type Keyset, paginate } from "./paging.ts";
import { type CopyRow, copies, type SnapshotRow, snapshots, type TaskRow, tasks } from "./schema/jobs.ts";
import { presentTask } from "./tasks.ts";

export interface SnapshotFilter {
  status?: CopyStatus[];
  pinned?: boolean;
  damaged?: boolean;
  from?: number;
  to?: number;
  format?: ArtifactFormat;
  node_id?: string;
}

const NEWEST_FIRST: Keyset<SnapshotRow> = {
  columns: [snapshots.ended_at, snapshots.run_id],
  direction: "desc",
  keyOf: (snapshot) => [snapshot.ended_at, snapshot.run_id],
};

export class Snapshots {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async list(jobId: string, query: PageQuery & SnapshotFilter): Promise<Page<Snapshot>> {
    const page = await this.#page(jobId, this.#matching(query), query);
    return { ...page, items: await this.#present(page.items) };
  }

  async get(jobId: string, runId: string): Promise<Snapshot> {
    const { items } = await this.#page(jobId, eq(snapshots.run_id, runId), { limit: 1 });
    const [snapshot] = await this.#present(items);
    if (!snapshot) throw notFound(`The snapshot ${runId}`);
    return snapshot;
  }

  /** Each with the cursor that continues behind it. */
  async restorable(jobId: string, query: PageQuery): Promise<Page<Snapshot & { cursor: string }>> {
    const page = await this.#page(jobId, eq(snapshots.restorable, true), query);
    const items = await this.#present(page.items);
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
      .where(and(isDeleteOf([runId]), eq(tasks.target_id, targetId)));
    return row ? presentTask(row) : null;
  }

  #page(jobId: string, wanted: SQL | undefined, query: PageQuery): Promise<Page<SnapshotRow>> {
    const ours = visibleRows(this.#tenant, snapshots, jobId);
    return paginate(query, NEWEST_FIRST, ({ after, orderBy, limit }) =>
      this.#tenant.db
        .select()
        .from(snapshots)
        .where(and(ours, wanted, after))
        .orderBy(...orderBy)
        .limit(limit),
    );
  }

  #matching({ status, pinned, damaged, from, to, format, node_id }: SnapshotFilter): SQL | undefined {
    const ofCopy = and(
      format && eq(copies.artifact_format, format),
      node_id === undefined ? undefined : eq(copies.node_id, node_id),
    );
    return and(
      status && inArray(snapshots.status, status),
      pinned === undefined ? undefined : (pinned ? isNotNull : isNull)(snapshots.pinned_at),
      damaged === undefined ? undefined : (damaged ? isNotNull : isNull)(snapshots.damaged_at),
      from === undefined ? undefined : gte(snapshots.ended_at, from),
      to === undefined ? undefined : lte(snapshots.ended_at, to),
      ofCopy &&
        exists(
          this.#tenant.db
            .select({ one: sql`1` })
            .from(copies)
            .where(and(eq(copies.run_id, snapshots.run_id), ofCopy)),
        ),
    );
  }

  /** Reads the rows again, in one batch with their copies and tasks, so that the three agree. */
  async #present(found: SnapshotRow[]): Promise<Snapshot[]> {
    const { db, clock } = this.#tenant;
    const runIds = found.map((row) => row.run_id);
    const [snapshotRows, copyRows, taskRows] = await db.batch([
      db
        .select()
        .from(snapshots)
        .where(inList(snapshots.run_id, runIds))
        .orderBy(...NEWEST_FIRST.columns.map(desc)),
      db.select().from(copies).where(inList(copies.run_id, runIds)).orderBy(copies.role, copies.created_at),
      db.select().from(tasks).where(isDeleteOf(runIds)).orderBy(tasks.updated_at),
    ]);
    const copiesByRun = new Map<string, Copy[]>();
    for (const row of copyRows)
      copiesByRun.set(row.run_id, [...(copiesByRun.get(row.run_id) ?? []), presentCopy(row)]);
    const latestTasks = new Map(taskRows.map((row) => [row.run_id, row]));
    return snapshotRows.flatMap(
      (row) =>
        presentSnapshot(
          row,
          copiesByRun.get(row.run_id) ?? [],
          latestTasks.get(row.run_id),
          unixSeconds(clock),
        ) ?? [],
    );
  }
}

function isDeleteOf(runIds: string[]): SQL | undefined {
  return and(inList(tasks.run_id, runIds), eq(tasks.kind, "delete"));
}

function presentCopy({
  id: _id,
  organization_id: _organization,
  job_id: _job,
  run_id: _run,
  revision: _revision,
  ...copy
}: CopyRow): Copy {
  return { ...copy, target_type: copy.target.type };
}

/** Nothing in the moment between a snapshot's arrival in the catalog and its first copy's. */
function presentSnapshot(
  row: SnapshotRow,
  ownCopies: Copy[],
  task: TaskRow | undefined,
  now: number,
): Snapshot | undefined {
  const { organization_id: _organization, revision: _revision, in_use_until, ...fields } = row;
  const [first] = ownCopies;
  if (!first) return undefined;
  const { node_id, target_type, artifact_format } = first;
  const in_use = in_use_until !== null && in_use_until > now;
  return {
    ...fields,
    in_use,
    node_id,
    target_type,
    artifact_format,
    copies: ownCopies,
    delete_task: task ? presentTask(task) : null,
  };
}
