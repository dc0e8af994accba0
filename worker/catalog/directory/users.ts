import { and, eq, type SQL, sql } from "drizzle-orm";
import { newId } from "../../../core/ids.ts";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import { applyChange, type Database, insertIf, PREVIOUS_CHANGED } from "../database.ts";
import { users } from "../schema/accounts.ts";
import type { Admission } from "./memberships.ts";

export type Account = typeof users.$inferSelect;

export function hasPassword({ id, password_hash }: Account): SQL {
  return sql`exists (select 1 from users where id = ${id} and password_hash = ${password_hash})`;
}

export class Users {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  async any(): Promise<boolean> {
    return (await this.#db.select({ id: users.id }).from(users).limit(1)).length > 0;
  }

  findByEmail(email: string): Promise<Account | undefined> {
    return this.#db.select().from(users).where(eq(users.email, email)).get();
  }

  /** Makes the account and its first membership, or neither if the address is taken or the admission gone. */
  async create(email: string, passwordHash: string, admission: Admission): Promise<Account | undefined> {
    const account = {
      id: newId(this.#clock.now()),
      email,
      password_hash: passwordHash,
      created_at: unixSeconds(this.#clock),
    };
    const isFree = sql`not exists (select 1 from users where email = ${email})`;
    const created = await applyChange(
      this.#db,
      insertIf(this.#db, users, account, and(isFree, admission.condition)),
      ...admission.statements(account, PREVIOUS_CHANGED),
    );
    return created ? account : undefined;
  }
}
