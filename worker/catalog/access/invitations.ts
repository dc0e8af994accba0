import { and, eq, lte, type SQL } from "drizzle-orm";
import type { Invitation } from "../../../core/api/schemas/accounts.ts";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import { notFound } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { DAY, unixSeconds } from "../../../core/time.ts";
import type { Caller } from "../../auth/caller.ts";
import { Audit } from "../audit.ts";
import { applyChange, type Tenant } from "../database.ts";
import { paginate } from "../paging.ts";
import { invitations } from "../schema/accounts.ts";
import { isLive, newLink } from "./links.ts";

const LIFETIME = 7 * DAY;

export class Invitations {
  readonly #tenant: Tenant;
  readonly #ours: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = eq(invitations.organization_id, tenant.organizationId);
  }

  /** Those that can still be accepted, newest first. */
  list(query: PageQuery): Promise<Page<Invitation>> {
    const { db, clock } = this.#tenant;
    const { id, role, email, created_by, created_at, expires_at } = invitations;
    return paginate<Invitation>(
      query,
      { columns: [id], direction: "desc", keyOf: (invitation) => [invitation.id] },
      ({ after, orderBy, limit }) =>
        db
          .select({ id, role, email, created_by, created_at, expires_at })
          .from(invitations)
          .where(and(this.#ours, isLive(invitations, unixSeconds(clock)), after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  async create(
    caller: Caller,
    terms: Pick<Invitation, "role" | "email">,
    secretHash: string,
  ): Promise<Invitation> {
    const { db, clock } = this.#tenant;
    const link = newLink(this.#tenant, caller, secretHash, LIFETIME);
    const { created_at, expires_at } = link;
    const invitation = { id: newId(clock.now()), ...terms, created_by: caller.label, created_at, expires_at };
    await applyChange(
      db,
      db.insert(invitations).values({ ...link, ...invitation }),
      new Audit(this.#tenant).ofChange(caller, "invitation.create", {
        subject: invitation.id,
        details: terms,
      }),
      db.delete(invitations).where(and(this.#ours, lte(invitations.expires_at, created_at))),
    );
    return invitation;
  }

  async revoke(caller: Caller, id: string): Promise<void> {
    const { db } = this.#tenant;
    const revoked = await applyChange(
      db,
      db.delete(invitations).where(and(this.#ours, eq(invitations.id, id))),
      new Audit(this.#tenant).ofChange(caller, "invitation.revoke", { subject: id }),
    );
    if (!revoked) throw notFound("The invitation");
  }
}
