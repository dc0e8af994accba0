import { and, eq, inArray, ne, sql } from "drizzle-orm";
import type { Database } from "../database.ts";
import { organizations } from "../schema/accounts.ts";
import { copies, jobs, runs, snapshots, tasks, usageSamples } from "../schema/jobs.ts";

/** For a rebuild: whether what a store or a job's object holds is anyone's. */
export class Unowned {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async hasOthersThan(organizationId: string): Promise<boolean> {
    const other = this.#db.select({ id: organizations.id }).from(organizations);
    return (await other.where(ne(organizations.id, organizationId)).limit(1).get()) !== undefined;
  }

  /** Those of these organizations that the catalog lacks. */
  async organizationsAmong(ids: string[]): Promise<string[]> {
    const rows = await this.#db
      .select({ id: organizations.id })
      .from(organizations)
      .where(sql`${organizations.id} in (select value from json_each(${JSON.stringify(ids)}))`);
    const known = new Set(rows.map(({ id }) => id));
    return ids.filter((id) => !known.has(id));
  }

  async organizationOfJob(jobId: string): Promise<string | undefined> {
    const row = await this.#db
      .select({ id: jobs.organization_id })
      .from(jobs)
      .where(eq(jobs.id, jobId))
      .get();
    return row?.id;
  }

  /**
   * Drops the rows that mirrored an object which is gone, since their revisions would outrank the new
   * object's. Runs that ended stay. The job keeps its settings, unless it was deleted.
   */
  async forgetObjectOf(jobId: string, revision: number | undefined): Promise<void> {
    const db = this.#db;
    // Another rebuild may have been quicker.
    const isAsSeen = sql`(select revision from ${jobs} as seen where seen.id = ${jobId}) is ${revision ?? null}`;
    const usage = { stored_bytes: 0, hosted_bytes: 0, source_bytes: 0, snapshot_count: 0 };
    const isJob = and(eq(jobs.id, jobId), isAsSeen);
    await db.batch([
      db.delete(snapshots).where(and(eq(snapshots.job_id, jobId), isAsSeen)),
      db.delete(copies).where(and(eq(copies.job_id, jobId), isAsSeen)),
      db.delete(tasks).where(and(eq(tasks.job_id, jobId), isAsSeen)),
      db
        .delete(runs)
        .where(and(eq(runs.job_id, jobId), inArray(runs.status, ["queued", "running"]), isAsSeen)),
      db
        .update(usageSamples)
        .set({ revision: 0 })
        .where(and(eq(usageSamples.job_id, jobId), isAsSeen)),
      db.delete(jobs).where(and(isJob, eq(jobs.status, "deleted"))),
      db
        .update(jobs)
        .set({
          ...usage,
          revision: 0,
          awaiting_approval: 0,
          status: sql`iif(status = 'deleting', 'archived', status)`,
          retention: sql`json_set(retention, '$.enabled', json('false'))`,
        })
        .where(isJob),
    ]);
  }
}
