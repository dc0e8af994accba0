import { and, eq } from "drizzle-orm";
import type { Tenant } from "./database.ts";
import { type JobRow, jobs } from "./schema/jobs.ts";

export class Jobs {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async find(id: string): Promise<JobRow | undefined> {
    const { db, organizationId, jobId } = this.#tenant;
    if (jobId !== null && jobId !== id) return undefined;
    return db
      .select()
      .from(jobs)
      .where(and(eq(jobs.organization_id, organizationId), eq(jobs.id, id)))
      .get();
  }
}
