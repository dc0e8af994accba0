import { and, eq, getTableColumns, inArray } from "drizzle-orm";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import type { Run, RunKind, RunStatus } from "../../../core/api/schemas/runs.ts";
import { notFound } from "../../../core/errors.ts";
import type { Tenant } from "../database.ts";
import { onPage, paginate } from "../paging.ts";
import { runs } from "../schema/jobs.ts";
import { visibleRows } from "./job-rows.ts";

const { organization_id: _organizationId, revision: _revision, ...shown } = getTableColumns(runs);

export class Runs {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  list(jobId: string, query: PageQuery & { status?: RunStatus[]; kind?: RunKind }): Promise<Page<Run>> {
    const wanted = and(
      visibleRows(this.#tenant, runs, jobId),
      query.status && inArray(runs.status, query.status),
      query.kind && eq(runs.kind, query.kind),
    );
    const isRare = query.status && !query.status.includes("succeeded");
    const index = `runs_by_${query.kind && !isRare ? "kind" : query.status ? "status" : "time"}`;
    return paginate<Run>(
      query,
      { columns: [runs.started_at, runs.id], direction: "desc", keyOf: (run) => [run.started_at, run.id] },
      (clauses) =>
        this.#tenant.db
          .select(shown)
          .from(runs)
          .where(onPage(runs, index, wanted, clauses))
          .orderBy(...clauses.orderBy),
    );
  }

  async get(jobId: string, runId: string): Promise<Run> {
    const [run] = await this.#tenant.db
      .select(shown)
      .from(runs)
      .where(and(visibleRows(this.#tenant, runs, jobId), eq(runs.id, runId)));
    if (!run) throw notFound("The run");
    return run;
  }
}
