import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { unixSeconds } from "../../core/time.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, type Tenant } from "./database.ts";
import { paginate } from "./paging.ts";
import { type TargetRow, targets } from "./schema/nodes.ts";
import { explainTakenName } from "./taken-name.ts";

type NewTargetRow = Pick<TargetRow, "id" | "name" | "node_id" | "location" | "sealed_credentials">;

/** The external targets that have not been removed. The hosted store has no row. */
export class Targets {
  readonly #tenant: Tenant;
  readonly #ours: SQL | undefined;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = and(eq(targets.organization_id, tenant.organizationId), isNull(targets.removed_at));
  }

  list(query: PageQuery): Promise<Page<TargetRow>> {
    return paginate<TargetRow>(
      query,
      { columns: [targets.name], direction: "asc", keyOf: (target) => [target.name] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select()
          .from(targets)
          .where(and(this.#ours, after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  find(id: string): Promise<TargetRow | undefined> {
    return this.#tenant.db.select().from(targets).where(this.#named(id)).get();
  }

  async get(id: string): Promise<TargetRow> {
    const target = await this.find(id);
    if (!target) throw notFound("The target");
    return target;
  }

  async create(actor: Actor, target: NewTargetRow): Promise<TargetRow> {
    const { db, clock, organizationId } = this.#tenant;
    const { id, name, node_id, location } = target;
    const made = { organization_id: organizationId, created_by: actor.label, created_at: unixSeconds(clock) };
    await applyChange(
      db,
      db.insert(targets).values({ ...target, ...made }),
      new Audit(this.#tenant).ofChange(actor, "target.create", {
        subject: id,
        details: { name, node_id, ...location },
      }),
    ).catch(explainTakenName("target", name));
    return this.get(id);
  }

  async update(
    actor: Actor,
    target: TargetRow,
    change: Partial<Pick<TargetRow, "name" | "sealed_credentials">>,
  ): Promise<void> {
    if (Object.values(change).every((value) => value === undefined)) return;
    const { db } = this.#tenant;
    const name = change.name ?? target.name;
    await applyChange(
      db,
      db.update(targets).set(change).where(this.#named(target.id)),
      new Audit(this.#tenant).ofChange(actor, "target.update", {
        subject: target.id,
        details: { name, credentials_changed: change.sealed_credentials !== undefined },
      }),
    ).catch(explainTakenName("target", name));
  }

  /** The row stays, without its credentials, since deleted copies still name it. */
  async remove(actor: Actor, { id, name }: TargetRow): Promise<void> {
    const { db, clock, organizationId } = this.#tenant;
    const users = sql`select name from jobs where organization_id = ${organizationId} and (
      (status <> 'deleted' and (target_id = ${id}
        or exists (select 1 from json_tree(jobs.replicas) where key = 'target_id' and atom = ${id})))
      or id in (select job_id from copies where organization_id = ${organizationId} and target_id = ${id}
        and status not in ('deleted', 'missing')))`;
    const removed = await applyChange(
      db,
      db
        .update(targets)
        .set({ removed_at: unixSeconds(clock), sealed_credentials: null })
        .where(and(this.#named(id), sql`not exists (${users})`)),
      new Audit(this.#tenant).ofChange(actor, "target.delete", { subject: id, details: { name } }),
    );
    if (removed) return;
    await this.get(id);
    const jobs = (await db.all<{ name: string }>(sql`${users} order by name limit 5`)).map((job) => job.name);
    throw new HoldfastError(
      "in_use",
      `The target is named by, or holds copies of: ${jobs.map((job) => JSON.stringify(job)).join(", ")}. ` +
        "Move those jobs to another target and delete their copies here first.",
      { details: { jobs } },
    );
  }

  #named(id: string): SQL | undefined {
    return and(this.#ours, eq(targets.id, id));
  }
}
