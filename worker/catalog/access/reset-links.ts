import { and, eq, type SQL, sql } from "drizzle-orm";
import type { Member } from "../../../core/api/schemas/accounts.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { DAY } from "../../../core/time.ts";
import type { Caller } from "../../auth/caller.ts";
import { Audit } from "../audit.ts";
import { insertIf, type Tenant } from "../database.ts";
import { resetLinks } from "../schema/accounts.ts";
import { newLink } from "./links.ts";

const LIFETIME = DAY;

/** Values, or the columns that hold them. */
type Parties = Record<"user_id" | "organization_id" | "issuer_user_id" | "issuer_token_id", unknown>;

/**
 * Whoever holds a reset link can become its user. So the issuer must own every organization that the
 * user belongs to, both at issue and at use. A token speaks for its own organization only.
 */
export function mayReset({ user_id, organization_id, issuer_user_id, issuer_token_id }: Parties): SQL {
  return sql`(exists (select 1 from members here
      where here.organization_id = ${organization_id} and here.user_id = ${user_id})
    and not exists (select 1 from members elsewhere
      where elsewhere.user_id = ${user_id} and elsewhere.organization_id <> ${organization_id}
      and (${issuer_token_id} is not null or not exists (select 1 from members owners
        where owners.organization_id = elsewhere.organization_id
        and owners.user_id = ${issuer_user_id} and owners.role = 'owner'))))`;
}

export class ResetLinks {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  /** Replaces the member's earlier link, and gives the time at which the new one expires. */
  async create(caller: Caller, { user_id, email }: Member, secretHash: string): Promise<number> {
    const { db } = this.#tenant;
    const link = { user_id, ...newLink(this.#tenant, caller, secretHash, LIFETIME) };
    const [, inserted] = await db.batch([
      db.delete(resetLinks).where(and(eq(resetLinks.user_id, user_id), mayReset(link))),
      insertIf(db, resetLinks, link, mayReset(link)),
      new Audit(this.#tenant).ofChange(caller, "reset_link.create", { subject: email }),
    ]);
    if ((inserted as D1Result).meta.changes > 0) return link.expires_at;
    throw new HoldfastError(
      "forbidden",
      `${email} also belongs to another organization. Only a signed-in owner of all their organizations can reset their password.`,
    );
  }
}
