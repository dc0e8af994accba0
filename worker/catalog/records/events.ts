import { and, desc, eq, getTableColumns, type SQL } from "drizzle-orm";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import type { LogEvent } from "../../../core/api/schemas/events.ts";
import type { Tenant } from "../database.ts";
import { paginate } from "../paging.ts";
import { events } from "../schema/jobs.ts";
import { visibleRows } from "./job-rows.ts";

const { organization_id: _organizationId, job_id: _jobId, owner_id, ...shown } = getTableColumns(events);
const RECENT_EVENTS = 20;

/** The logs of runs and tasks. */
export class Events {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  list(jobId: string, ownerId: string, query: PageQuery): Promise<Page<LogEvent>> {
    return paginate<LogEvent>(
      query,
      { columns: [events.seq], direction: "asc", keyOf: (event) => [event.seq] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select(shown)
          .from(events)
          .where(and(this.#of(jobId, ownerId), after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  /** Oldest first. */
  async recent(jobId: string, ownerId: string): Promise<LogEvent[]> {
    const newestFirst = await this.#tenant.db
      .select(shown)
      .from(events)
      .where(this.#of(jobId, ownerId))
      .orderBy(desc(events.seq))
      .limit(RECENT_EVENTS);
    return newestFirst.reverse();
  }

  #of(jobId: string, ownerId: string): SQL | undefined {
    return and(visibleRows(this.#tenant, events, jobId), eq(owner_id, ownerId));
  }
}
