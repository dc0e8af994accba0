import { eq, sql } from "drizzle-orm";
import { notFound } from "../../core/errors.ts";
import type { RetentionPolicy } from "../../core/retention/policy.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, type Tenant } from "./database.ts";
import { organizations } from "./schema/accounts.ts";

interface Settings {
  name: string;
  default_retention: RetentionPolicy;
}

export class Organization {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async get(): Promise<Settings & { id: string }> {
    const { db, organizationId } = this.#tenant;
    const { id, name, default_retention } = organizations;
    const [row] = await db
      .select({ id, name, default_retention })
      .from(organizations)
      .where(eq(id, organizationId));
    if (!row) throw notFound("The organization");
    return row;
  }

  /** With `exceptJobId`, `hosted_bytes` are the other jobs'. */
  async storage(
    exceptJobId = "",
  ): Promise<{ id: string; own_quota_bytes: number | null; hosted_bytes: number }> {
    const { db, organizationId } = this.#tenant;
    const { id, own_quota_bytes } = organizations;
    const hosted_bytes = sql<number>`(select coalesce(sum(hosted_bytes), 0) from jobs
      where organization_id = ${organizationId} and jobs.id <> ${exceptJobId})`;
    const [row] = await db
      .select({ id, own_quota_bytes, hosted_bytes })
      .from(organizations)
      .where(eq(id, organizationId));
    if (!row) throw notFound("The organization");
    return row;
  }

  async update(actor: Actor, changes: Partial<Settings & { own_quota_bytes: number | null }>): Promise<void> {
    if (Object.keys(changes).length === 0) return;
    const { db, organizationId } = this.#tenant;
    await applyChange(
      db,
      db.update(organizations).set(changes).where(eq(organizations.id, organizationId)),
      new Audit(this.#tenant).ofChange(actor, "organization.update", { details: changes }),
    );
  }
}
