import { and, desc, eq, gt, lte, sql } from "drizzle-orm";
import type { Role } from "../../../core/api/access.ts";
import { type Clock, DAY, unixSeconds } from "../../../core/time.ts";
import type { User } from "../../auth/caller.ts";
import { applyChange, type Database, insertIf } from "../database.ts";
import { members, signIns, users } from "../schema/accounts.ts";
import { type Account, hasPassword } from "./users.ts";

export const SIGN_IN_LIFETIME = 30 * DAY;

interface SignIn {
  user: User;
  membership: { organizationId: string; role: Role } | null;
}

export class SignIns {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  /** The membership is the chosen one while it lasts, and otherwise the user's oldest. */
  find(secretHash: string): Promise<SignIn | undefined> {
    return this.#db
      .select({
        user: { id: users.id, email: users.email },
        membership: { organizationId: members.organization_id, role: members.role },
      })
      .from(signIns)
      .innerJoin(users, eq(users.id, signIns.user_id))
      .leftJoin(members, eq(members.user_id, signIns.user_id))
      .where(and(eq(signIns.secret_hash, secretHash), gt(signIns.expires_at, unixSeconds(this.#clock))))
      .orderBy(
        desc(sql`${members.organization_id} is ${signIns.organization_id}`),
        members.joined_at,
        members.organization_id,
      )
      .limit(1)
      .get();
  }

  /** False if the password has changed since `account` was read: that change ended all sign-ins. */
  create(secretHash: string, account: Account, organizationId: string | null): Promise<boolean> {
    const now = unixSeconds(this.#clock);
    const row = {
      secret_hash: secretHash,
      user_id: account.id,
      organization_id: organizationId,
      expires_at: now + SIGN_IN_LIFETIME,
    };
    return applyChange(
      this.#db,
      insertIf(this.#db, signIns, row, hasPassword(account)),
      this.#db.delete(signIns).where(lte(signIns.expires_at, now)),
    );
  }

  async choose(secretHash: string, organizationId: string): Promise<void> {
    await this.#db
      .update(signIns)
      .set({ organization_id: organizationId })
      .where(eq(signIns.secret_hash, secretHash));
  }

  async end(secretHash: string): Promise<void> {
    await this.#db.delete(signIns).where(eq(signIns.secret_hash, secretHash));
  }
}
