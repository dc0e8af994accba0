import { and, eq, sql } from "drizzle-orm";
import type { Role } from "../../../core/api/access.ts";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import { type Database, oncePerDatabase } from "../database.ts";
import { members, type TokenRow, tokens } from "../schema/accounts.ts";
import { Agents } from "./agents.ts";
import { Attempts } from "./attempts.ts";
import { Memberships } from "./memberships.ts";
import { Passwords } from "./passwords.ts";
import { SignIns } from "./sign-ins.ts";
import { Users } from "./users.ts";

const tokenByHash = oncePerDatabase((db: Database) =>
  db
    .select({ token: tokens, creatorRole: members.role })
    .from(tokens)
    .leftJoin(
      members,
      and(eq(members.organization_id, tokens.organization_id), eq(members.user_id, tokens.user_id)),
    )
    .where(eq(tokens.secret_hash, sql.placeholder("secretHash")))
    .prepare(),
);

/** The lookups that cross organizations: they find out who is calling, and for whom. */
export class Directory {
  readonly agents: Agents;
  readonly attempts: Attempts;
  readonly memberships: Memberships;
  readonly passwords: Passwords;
  readonly signIns: SignIns;
  readonly users: Users;
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.agents = new Agents(db, clock);
    this.attempts = new Attempts(db, clock);
    this.memberships = new Memberships(db, clock);
    this.passwords = new Passwords(db, clock);
    this.signIns = new SignIns(db, clock);
    this.users = new Users(db, clock);
    this.#db = db;
    this.#clock = clock;
  }

  findToken(secretHash: string): Promise<{ token: TokenRow; creatorRole: Role | null } | undefined> {
    return tokenByHash(this.#db).get({ secretHash });
  }

  async noteTokenUse(id: string): Promise<void> {
    await this.#db
      .update(tokens)
      .set({ last_used_at: unixSeconds(this.#clock) })
      .where(eq(tokens.id, id));
  }
}
