import { eq } from "drizzle-orm";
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

  async update(actor: Actor, changes: Partial<Settings>): Promise<void> {
    if (Object.keys(changes).length === 0) return;
    const { db, organizationId } = this.#tenant;
    await applyChange(
      db,
      db.update(organizations).set(changes).where(eq(organizations.id, organizationId)),
      new Audit(this.#tenant).ofChange(actor, "organization.update", { details: changes }),
    );
  }
}
