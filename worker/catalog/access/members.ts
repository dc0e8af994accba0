import { and, eq, isNull, ne, type SQL, sql } from "drizzle-orm";
import type { Role } from "../../../core/api/access.ts";
import type { Member } from "../../../core/api/schemas/accounts.ts";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import { HoldfastError, notFound } from "../../../core/errors.ts";
import { unixSeconds } from "../../../core/time.ts";
import { type Actor, Audit } from "../audit.ts";
import { applyChange, PREVIOUS_CHANGED, type Tenant } from "../database.ts";
import { paginate } from "../paging.ts";
import { members, tokens, users } from "../schema/accounts.ts";

const shown = {
  user_id: members.user_id,
  email: users.email,
  role: members.role,
  joined_at: members.joined_at,
};

export function isMember(organizationId: string, userId: string): SQL {
  return sql`exists (select 1 from members where organization_id = ${organizationId} and user_id = ${userId})`;
}

/** An organization always has an owner. The write itself checks that, so two owners cannot remove each other. */
export class Members {
  readonly #tenant: Tenant;
  readonly #ours: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = eq(members.organization_id, tenant.organizationId);
  }

  list(query: PageQuery): Promise<Page<Member>> {
    return paginate<Member>(
      query,
      { columns: [users.email], direction: "asc", keyOf: (member) => [member.email] },
      ({ after, orderBy, limit }) =>
        this.#select(after)
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  async get(userId: string): Promise<Member> {
    const [member] = await this.#select(eq(members.user_id, userId));
    if (!member) throw notFound("The member");
    return member;
  }

  async setRole(actor: Actor, userId: string, role: Role): Promise<Member> {
    const { db } = this.#tenant;
    const before = await this.get(userId);
    const changed = await applyChange(
      db,
      db
        .update(members)
        .set({ role })
        .where(and(this.#dispensable(userId), ne(members.role, role))),
      new Audit(this.#tenant).ofChange(actor, "member.update", {
        subject: before.email,
        details: { role, earlier_role: before.role },
      }),
    );
    if (!changed && (await this.get(userId)).role !== role) throw lastOwner(before);
    return { ...before, role };
  }

  async remove(actor: Actor, userId: string): Promise<void> {
    const { db, clock, organizationId } = this.#tenant;
    const { email, role } = await this.get(userId);
    const theirs = and(eq(tokens.organization_id, organizationId), eq(tokens.user_id, userId));
    const removed = await applyChange(
      db,
      db.delete(members).where(this.#dispensable(userId)),
      new Audit(this.#tenant).ofChange(actor, "member.remove", { subject: email, details: { role } }),
      db
        .update(tokens)
        .set({ revoked_at: unixSeconds(clock) })
        .where(and(PREVIOUS_CHANGED, theirs, isNull(tokens.revoked_at))),
    );
    if (!removed) throw lastOwner(await this.get(userId));
  }

  #select(condition: SQL | undefined) {
    return this.#tenant.db
      .select(shown)
      .from(members)
      .innerJoin(users, eq(users.id, members.user_id))
      .where(and(this.#ours, condition));
  }

  /** Matches the member, provided that someone else is an owner. */
  #dispensable(userId: string): SQL | undefined {
    return and(
      this.#ours,
      eq(members.user_id, userId),
      sql`exists (select 1 from members other where other.organization_id = ${this.#tenant.organizationId}
        and other.role = 'owner' and other.user_id <> ${userId})`,
    );
  }
}

function lastOwner({ email }: Member): HoldfastError {
  return new HoldfastError("conflict", `${email} is the last owner. Make someone else an owner first.`);
}
