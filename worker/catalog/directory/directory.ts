import { and, eq } from "drizzle-orm";
import type { Role } from "../../../core/api/access.ts";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import type { Database } from "../database.ts";
import { members, type TokenRow, tokens } from "../schema/accounts.ts";
import { Memberships } from "./memberships.ts";
import { SignIns } from "./sign-ins.ts";
import { Users } from "./users.ts";

/** The lookups that cross organizations: they find out who is calling, and for whom. */
export class Directory {
  readonly memberships: Memberships;
  readonly signIns: SignIns;
  readonly users: Users;
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.memberships = new Memberships(db, clock);
    this.signIns = new SignIns(db, clock);
    this.users = new Users(db, clock);
    this.#db = db;
    this.#clock = clock;
  }

  findToken(secretHash: string): Promise<{ token: TokenRow; creatorRole: Role | null } | undefined> {
    return this.#db
      .select({ token: tokens, creatorRole: members.role })
      .from(tokens)
      .leftJoin(
        members,
        and(eq(members.organization_id, tokens.organization_id), eq(members.user_id, tokens.user_id)),
      )
      .where(eq(tokens.secret_hash, secretHash))
      .get();
  }

  async noteTokenUse(id: string): Promise<void> {
    await this.#db
      .update(tokens)
      .set({ last_used_at: unixSeconds(this.#clock) })
      .where(eq(tokens.id, id));
  }
}
