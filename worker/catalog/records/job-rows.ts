import { and, eq, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { Tenant } from "../database.ts";

/** The rows of a job's table that the tenant may see; with `jobId`, those of that job alone. */
export function visibleRows(
  tenant: Tenant,
  table: { organization_id: SQLiteColumn; job_id: SQLiteColumn },
  jobId?: string,
): SQL | undefined {
  return and(
    eq(table.organization_id, tenant.organizationId),
    tenant.jobId === null ? undefined : eq(table.job_id, tenant.jobId),
    jobId === undefined ? undefined : eq(table.job_id, jobId),
  );
}

/** For rows that are found by their run. The plus sign keeps SQLite from going through all of the job's instead. */
export function isOfJob(table: { job_id: SQLiteColumn }, jobId: string): SQL {
  return sql`+${table.job_id} = ${jobId}`;
}
