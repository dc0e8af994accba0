import { and, count, eq, gt, inArray, isNotNull, type SQL, sql } from "drizzle-orm";
import type { OrganizationDeletion } from "../../core/api/schemas/limits.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { unixSeconds } from "../../core/time.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, type Tenant } from "./database.ts";
import { OPEN_STATUSES } from "./records/tasks.ts";
import { type DeletionRequest, organizations } from "./schema/accounts.ts";
import { type JobRow, jobs, snapshots, tasks } from "./schema/jobs.ts";

export type DeletionTerms = Pick<DeletionRequest, "actor" | "force" | "leave_unreachable">;

const MAX_NAMED_JOBS = 20;

/** An organization's deletion, for as long as it can be cancelled. */
export class Deletion {
  readonly #tenant: Tenant;
  readonly #organization: SQL;
  readonly #jobs: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#organization = eq(organizations.id, tenant.organizationId);
    this.#jobs = eq(jobs.organization_id, tenant.organizationId);
  }

  async current(): Promise<DeletionRequest | null> {
    const { deletion } = organizations;
    return (
      (await this.#tenant.db.select({ deletion }).from(organizations).where(this.#organization).get())
        ?.deletion ?? null
    );
  }

  async request({ actor, ...details }: DeletionTerms): Promise<void> {
    const { db, clock } = this.#tenant;
    const deletion = { id: newId(clock.now()), actor, requested_at: unixSeconds(clock), ...details };
    const exists = await applyChange(
      db,
      db.update(organizations).set({ deletion }).where(this.#organization),
      new Audit(this.#tenant).ofChange(actor, "organization.delete", { details }),
    );
    if (!exists) throw notFound("The organization");
  }

  async cancel(actor: Actor): Promise<void> {
    const { db } = this.#tenant;
    await applyChange(
      db,
      db
        .update(organizations)
        .set({ deletion: null })
        .where(and(this.#organization, isNotNull(organizations.deletion))),
      new Audit(this.#tenant).ofChange(actor, "organization.cancel_delete"),
    );
  }

  async refuseIfPinned(): Promise<void> {
    const isHeld = inArray(snapshots.status, ["present", "error"]);
    const pinned = await this.#tenant.db
      .select({ job: jobs.name, run_id: snapshots.run_id })
      .from(jobs)
      .innerJoin(snapshots, eq(snapshots.job_id, jobs.id))
      .where(and(this.#jobs, isNotNull(snapshots.pinned_at), isHeld))
      .limit(1)
      .get();
    if (!pinned) return;
    throw new HoldfastError(
      "snapshot_pinned",
      `The snapshot ${pinned.run_id} of ${JSON.stringify(pinned.job)} is pinned. Unpin it first, or force the delete.`,
    );
  }

  /** Deleted ones too, in order of their ids. */
  jobsAfter(id: string, limit: number): Promise<JobRow[]> {
    return this.#tenant.db
      .select()
      .from(jobs)
      .where(and(this.#jobs, gt(jobs.id, id)))
      .orderBy(jobs.id)
      .limit(limit);
  }

  async jobCount(): Promise<number> {
    return (await this.#tenant.db.select({ count: count() }).from(jobs).where(this.#jobs).get())?.count ?? 0;
  }

  async progress(): Promise<OrganizationDeletion | null> {
    const request = await this.current();
    if (!request) return null;
    const { db, clock, organizationId } = this.#tenant;
    const total = (value: SQL): SQL<number> => sql<number>`coalesce(sum(${value}), 0)`;
    const [[left], [waits], kept_jobs] = await Promise.all([
      db
        .select({
          jobs: total(sql`status <> 'deleted'`),
          snapshots: total(sql`snapshot_count`),
          stored_bytes: total(sql`stored_bytes`),
        })
        .from(jobs)
        .where(this.#jobs),
      db
        .select({
          not_before_at: sql<
            number | null
          >`max(iif(kind = 'delete' and not_before_at > ${unixSeconds(clock)}, not_before_at, null))`,
          waiting_for_node: total(sql`waiting_for_node`),
          stuck: total(sql`status not in ('queued', 'running')`),
        })
        .from(tasks)
        .where(and(eq(tasks.organization_id, organizationId), inArray(tasks.status, OPEN_STATUSES))),
      db
        .select({ id: jobs.id, name: jobs.name })
        .from(jobs)
        .where(and(this.#jobs, inArray(jobs.status, ["active", "archived"])))
        .limit(MAX_NAMED_JOBS),
    ]);
    const { requested_at, actor, force, leave_unreachable } = request;
    return left && waits
      ? { requested_at, requested_by: actor.label, force, leave_unreachable, ...left, ...waits, kept_jobs }
      : null;
  }
}
