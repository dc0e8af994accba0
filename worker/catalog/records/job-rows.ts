import { and, eq, type SQL } from "drizzle-orm";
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
