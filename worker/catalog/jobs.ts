import { and, eq, inArray, ne, type SQL, sql } from "drizzle-orm";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { DEFAULT_JOB_SETTINGS, type JobSettings, type JobStatus } from "../../core/api/schemas/jobs.ts";
import type { KeyFile } from "../../core/api/schemas/keys.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import type { RetentionPolicy } from "../../core/retention/policy.ts";
import { unixSeconds } from "../../core/time.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, type Database, oncePerDatabase, type Tenant } from "./database.ts";
import { Deletion } from "./deletion.ts";
import { Organization } from "./organization.ts";
import { paginate } from "./paging.ts";
import { type JobRow, jobs } from "./schema/jobs.ts";
import { explainTakenName } from "./taken-name.ts";

export type NewJob = Partial<JobSettings> &
  Pick<JobRow, "id" | "name" | "targets"> & { retention?: RetentionPolicy; encryption?: KeyFile };

const jobById = oncePerDatabase((db: Database) =>
  db
    .select()
    .from(jobs)
    .where(
      and(eq(jobs.organization_id, sql.placeholder("organizationId")), eq(jobs.id, sql.placeholder("id"))),
    )
    .prepare(),
);

export class Jobs {
  readonly #tenant: Tenant;
  readonly #ours: SQL | undefined;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = and(
      eq(jobs.organization_id, tenant.organizationId),
      tenant.jobId === null ? undefined : eq(jobs.id, tenant.jobId),
    );
  }

  async find(id: string): Promise<JobRow | undefined> {
    const { db, organizationId, jobId } = this.#tenant;
    return jobId === null || jobId === id ? jobById(db).get({ organizationId, id }) : undefined;
  }

  async get(id: string): Promise<JobRow> {
    const job = await this.find(id);
    if (!job) throw notFound("The job");
    return job;
  }

  async findByName(name: string): Promise<JobRow | undefined> {
    return (await this.list({ name, limit: 1 })).items[0];
  }

  list(query: PageQuery & { name?: string; status?: JobStatus[] }): Promise<Page<JobRow>> {
    const wanted = and(
      query.status ? inArray(jobs.status, query.status) : ne(jobs.status, "deleted"),
      query.name === undefined ? undefined : eq(jobs.name, query.name),
    );
    return paginate<JobRow>(
      query,
      { columns: [jobs.name, jobs.id], direction: "asc", keyOf: (job) => [job.name, job.id] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select()
          .from(jobs)
          .where(and(this.#ours, wanted, after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  /** The job's object takes its first state from this row. */
  async create(
    actor: Actor,
    { id, name, targets, retention, encryption, ...settings }: NewJob,
  ): Promise<JobRow> {
    const { db, clock, organizationId } = this.#tenant;

    if (await new Deletion(this.#tenant).current())
      throw new HoldfastError("conflict", "The organization is being deleted, so it takes no new jobs.");

    const insert = db.insert(jobs).values({
      id,
      organization_id: organizationId,
      name,
      created_at: unixSeconds(clock),
      status: "active",
      targets,
      encryption,
      retention: retention ?? (await new Organization(this.#tenant).get()).default_retention,
      ...DEFAULT_JOB_SETTINGS,
      ...settings,
    });
    const entry = new Audit(this.#tenant).ofChange(actor, "job.create", {
      job_id: id,
      subject: name,
      details: { ...settings, retention, ...(encryption && { encrypted: true }) },
    });
    await applyChange(db, insert, entry).catch(explainTakenName("job", name));
    return this.get(id);
  }

  async rename(actor: Actor, job: JobRow, name: string): Promise<void> {
    const { db } = this.#tenant;
    await applyChange(
      db,
      db
        .update(jobs)
        .set({ name })
        .where(and(this.#ours, eq(jobs.id, job.id), sql`${jobs.name} <> ${name}`)),
      new Audit(this.#tenant).ofChange(actor, "job.rename", {
        job_id: job.id,
        subject: name,
        details: { before: job.name },
      }),
    ).catch(explainTakenName("job", name));
  }
}
