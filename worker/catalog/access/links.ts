import { type SQL, sql } from "drizzle-orm";
import { unixSeconds } from "../../../core/time.ts";
import type { Caller } from "../../auth/caller.ts";
import type { Tenant } from "../database.ts";
import type { invitations, resetLinks } from "../schema/accounts.ts";

type LinkRow = Omit<typeof resetLinks.$inferSelect, "user_id">;

export function newLink(tenant: Tenant, issuer: Caller, secretHash: string, lifetime: number): LinkRow {
  const now = unixSeconds(tenant.clock);
  return {
    organization_id: tenant.organizationId,
    secret_hash: secretHash,
    issuer_user_id: issuer.userId,
    issuer_token_id: issuer.type === "token" ? issuer.id : null,
    created_at: now,
    expires_at: now + lifetime,
  };
}

/** A link must not let an owner who was removed, or the thief of a revoked token, back in. */
export function isLive(link: typeof invitations | typeof resetLinks, now: number): SQL {
  return sql`(${link.expires_at} > ${now}
    and exists (select 1 from members issuer where issuer.organization_id = ${link.organization_id}
      and issuer.user_id = ${link.issuer_user_id} and issuer.role = 'owner')
    and not exists (select 1 from tokens issuer where issuer.id = ${link.issuer_token_id}
      and issuer.revoked_at is not null))`;
}
