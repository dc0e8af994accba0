import { sql } from "drizzle-orm";
import type { UsageSample } from "../../../core/api/schemas/jobs.ts";
import { DAY, unixSeconds } from "../../../core/time.ts";
import type { Tenant } from "../database.ts";
import { usageSamples } from "../schema/jobs.ts";
import { visibleRows } from "./job-rows.ts";

export class Usage {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  /** A job has a sample only for days on which it changed, so the changes are added up. */
  async history(days: number, jobId: string | undefined): Promise<UsageSample[]> {
    const { db, clock } = this.#tenant;
    const firstDay = (Math.floor(unixSeconds(clock) / DAY) - days + 1) * DAY;
    const rows = await db.all<UsageSample>(sql`
      select max(day_at, ${firstDay}) as day_at, sum(stored) as stored_bytes, sum(source) as source_bytes
      from (
        select day_at, stored_bytes - lag(stored_bytes, 1, 0) over job as stored, source_bytes - lag(source_bytes, 1, 0) over job as source
        from ${usageSamples} where ${visibleRows(this.#tenant, usageSamples, jobId)}
        window job as (partition by job_id order by day_at))
      group by 1`);
    const changes = new Map(rows.map((row) => [row.day_at, row]));
    const total = { stored_bytes: 0, source_bytes: 0 };
    return Array.from({ length: days }, (_, index) => {
      const day_at = firstDay + index * DAY;
      total.stored_bytes += changes.get(day_at)?.stored_bytes ?? 0;
      total.source_bytes += changes.get(day_at)?.source_bytes ?? 0;
      return { day_at, ...total };
    });
  }
}
