import { and, count, eq, getTableColumns, inArray, sql } from "drizzle-orm";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import type { Task, TaskKind, TaskStatus } from "../../../core/api/schemas/tasks.ts";
import { notFound } from "../../../core/errors.ts";
import { allowedActions } from "../../../core/tasks/transitions.ts";
import type { Tenant } from "../database.ts";
import { onPage, paginate } from "../paging.ts";
import { jobs, type TaskRow, tasks } from "../schema/jobs.ts";
import { visibleRows } from "./job-rows.ts";

export const OPEN_STATUSES: TaskStatus[] = [
  "queued",
  "running",
  "retrying",
  "blocked",
  "abandoned",
  "ignored",
];

export function presentTask({
  organization_id: _organization,
  revision: _revision,
  trying_since: _since,
  ...task
}: TaskRow): Task {
  return { ...task, actions: allowedActions(task) };
}

export class Tasks {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async list(
    query: PageQuery & { job_id?: string; kind?: TaskKind; status?: TaskStatus[] },
  ): Promise<Page<Task & { job_name: string }>> {
    const wanted = and(
      visibleRows(this.#tenant, tasks, query.job_id),
      query.kind && eq(tasks.kind, query.kind),
      query.status && inArray(tasks.status, query.status),
    );
    const isRare = query.status && !query.status.includes("done");
    const isOfJob = (query.job_id ?? this.#tenant.jobId) !== null;
    const index = `tasks_by_${isOfJob && !isRare ? "job" : query.status ? "status" : "time"}`;
    const columns = {
      ...getTableColumns(tasks),
      job_name: sql<string>`(select name from ${jobs} where ${jobs}.id = job_id)`,
    };
    const page = await paginate<TaskRow & { job_name: string }>(
      query,
      {
        columns: [tasks.created_at, tasks.id],
        direction: "desc",
        keyOf: (task) => [task.created_at, task.id],
      },
      (clauses) =>
        this.#tenant.db
          .select(columns)
          .from(tasks)
          .where(onPage(tasks, index, wanted, clauses))
          .orderBy(...clauses.orderBy),
    );
    return { ...page, items: page.items.map((row) => ({ ...presentTask(row), job_name: row.job_name })) };
  }

  countOpen(): Promise<{ status: TaskStatus; count: number }[]> {
    return this.#tenant.db
      .select({ status: tasks.status, count: count() })
      .from(tasks)
      .where(and(visibleRows(this.#tenant, tasks), inArray(tasks.status, OPEN_STATUSES)))
      .groupBy(tasks.status);
  }

  async get(jobId: string, taskId: string): Promise<Task> {
    const [row] = await this.#tenant.db
      .select()
      .from(tasks)
      .where(and(visibleRows(this.#tenant, tasks, jobId), eq(tasks.id, taskId)));
    if (!row) throw notFound("The task");
    return presentTask(row);
  }
}
