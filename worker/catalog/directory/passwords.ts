import { and, eq, ne, type SQL, sql } from "drizzle-orm";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import { isLive } from "../access/links.ts";
import { mayReset } from "../access/reset-links.ts";
import { applyChange, type Database } from "../database.ts";
import { resetLinks, signIns, users } from "../schema/accounts.ts";
import { Memberships } from "./memberships.ts";
import { type Account, hasPassword } from "./users.ts";

interface Replacement {
  passwordHash: string;
  action: "password.change" | "password.reset";
  condition?: SQL;
  keptSignInHash?: string;
}

/** A new password ends the account's other sign-ins and its reset link, in the same batch. */
export class Passwords {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  /** False if the password has changed since `account` was read. */
  change(account: Account, passwordHash: string, keptSignInHash: string): Promise<boolean> {
    return this.#replace(account, { passwordHash, action: "password.change", keptSignInHash });
  }

  findReset(secretHash: string): Promise<{ account: Account; organizationId: string } | undefined> {
    return this.#db
      .select({ account: users, organizationId: resetLinks.organization_id })
      .from(resetLinks)
      .innerJoin(users, eq(users.id, resetLinks.user_id))
      .where(this.#usable(secretHash))
      .get();
  }

  /** False if the link no longer works. */
  reset(account: Account, passwordHash: string, secretHash: string): Promise<boolean> {
    const condition = sql`exists (select 1 from reset_links where ${this.#usable(secretHash)})`;
    return this.#replace(account, { passwordHash, action: "password.reset", condition });
  }

  #usable(secretHash: string): SQL | undefined {
    return and(
      eq(resetLinks.secret_hash, secretHash),
      isLive(resetLinks, unixSeconds(this.#clock)),
      mayReset(resetLinks),
    );
  }

  async #replace(account: Account, replacement: Replacement): Promise<boolean> {
    const { passwordHash, action, condition, keptSignInHash = "" } = replacement;
    const db = this.#db;
    const memberships = new Memberships(db, this.#clock);
    const organizations = await memberships.of(account.id);
    const replaced = hasPassword({ ...account, password_hash: passwordHash });
    return applyChange(
      db,
      db
        .update(users)
        .set({ password_hash: passwordHash })
        .where(and(eq(users.id, account.id), eq(users.password_hash, account.password_hash), condition)),
      ...organizations.map(({ id }) =>
        memberships.auditOfChange(id, account, action, { subject: account.email }),
      ),
      db
        .delete(signIns)
        .where(and(replaced, eq(signIns.user_id, account.id), ne(signIns.secret_hash, keptSignInHash))),
      db.delete(resetLinks).where(and(replaced, eq(resetLinks.user_id, account.id))),
    );
  }
}
