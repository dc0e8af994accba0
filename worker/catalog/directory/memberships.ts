import { and, eq, type SQL, sql } from "drizzle-orm";
import type { Role } from "../../../core/api/access.ts";
import type { Session } from "../../../core/api/schemas/accounts.ts";
import { newId } from "../../../core/ids.ts";
import { NO_RETENTION } from "../../../core/retention/policy.ts";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import type { User } from "../../auth/caller.ts";
import { isLive } from "../access/links.ts";
import { Audit, type AuditFacts } from "../audit.ts";
import { applyChange, type Database, insertIf, PREVIOUS_CHANGED, type Statement } from "../database.ts";
import { invitations, members, organizations } from "../schema/accounts.ts";

export interface Offer {
  id: string;
  organizationId: string;
  organization: string;
  role: Role;
  email: string | null;
}

/** A way into an organization. Each statement takes effect only if the one before it did. */
export interface Admission {
  organizationId: string;
  /** Must hold at the moment of the write. */
  condition: SQL | undefined;
  statements(user: User, condition: SQL | undefined): [Statement, ...Statement[]];
}

export class Memberships {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  /** Oldest first. */
  of(userId: string): Promise<Session["organizations"]> {
    return this.#db
      .select({ id: organizations.id, name: organizations.name, role: members.role })
      .from(members)
      .innerJoin(organizations, eq(organizations.id, members.organization_id))
      .where(eq(members.user_id, userId))
      .orderBy(members.joined_at, members.organization_id);
  }

  findInvitation(secretHash: string): Promise<Offer | undefined> {
    const { id, organization_id, role, email } = invitations;
    return this.#db
      .select({ id, organizationId: organization_id, organization: organizations.name, role, email })
      .from(invitations)
      .innerJoin(organizations, eq(organizations.id, organization_id))
      .where(and(eq(invitations.secret_hash, secretHash), isLive(invitations, unixSeconds(this.#clock))))
      .get();
  }

  /** As the owner of a new organization. */
  byFounding(name: string, { onlyFirst }: { onlyFirst: boolean }): Admission {
    const id = newId(this.#clock.now());
    const row = { id, name, default_retention: NO_RETENTION, created_at: unixSeconds(this.#clock) };
    return {
      organizationId: id,
      condition: onlyFirst ? sql`not exists (select 1 from users)` : undefined,
      statements: (user, condition) => [
        insertIf(this.#db, organizations, row, condition),
        ...this.#join(id, user, "owner", "organization.create", { subject: name }),
      ],
    };
  }

  /** Uses the invitation up. */
  byInvitation({ id, organizationId, role }: Offer): Admission {
    const open = and(eq(invitations.id, id), isLive(invitations, unixSeconds(this.#clock)));
    return {
      organizationId,
      condition: sql`exists (select 1 from invitations where ${open})`,
      statements: (user, condition) => [
        this.#db.delete(invitations).where(and(eq(invitations.id, id), condition)),
        ...this.#join(organizationId, user, role, "member.join", {
          subject: user.email,
          details: { role, invitation_id: id },
        }),
      ],
    };
  }

  /** False if the admission no longer holds, or the user is a member already. */
  admit(user: User, { organizationId, condition, statements }: Admission): Promise<boolean> {
    const isNew = sql`not exists (select 1 from members
      where organization_id = ${organizationId} and user_id = ${user.id})`;
    return applyChange(this.#db, ...statements(user, and(condition, isNew)));
  }

  /** For a batch: a user's own deed, in one organization's audit log. */
  auditOfChange(organizationId: string, user: User, action: string, facts: AuditFacts): Statement {
    const audit = new Audit({ db: this.#db, clock: this.#clock, organizationId, jobId: null });
    return audit.ofChange({ type: "user", id: user.id, label: user.email }, action, facts);
  }

  #join(organizationId: string, user: User, role: Role, action: string, facts: AuditFacts): Statement[] {
    const row = {
      organization_id: organizationId,
      user_id: user.id,
      role,
      joined_at: unixSeconds(this.#clock),
    };
    return [
      insertIf(this.#db, members, row, PREVIOUS_CHANGED),
      this.auditOfChange(organizationId, user, action, facts),
    ];
  }
}
