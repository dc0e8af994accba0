import { and, desc, eq, gt, lte, or, type SQL, sql } from "drizzle-orm";
import { newId } from "../../../core/ids.ts";
import { type Clock, MINUTE, unixSeconds } from "../../../core/time.ts";
import { applyChange, type Database, insertIf } from "../database.ts";
import { attempts } from "../schema/accounts.ts";

const WINDOW = 15 * MINUTE;
/** Lowest for one address at one account, so that a single stranger cannot lock its owner out. */
const LIMITS = { pair: 10, account: 50, address: 50 };
/** An attempt that was never settled, because the hub stopped, counts as failed after this long. */
const SETTLES_WITHIN = MINUTE;

export interface AttemptKeys {
  account: string;
  address: string;
  /** False where an address stands for many people, as loopback does. */
  limitsAddress: boolean;
}

export class Attempts {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  /** Counts an attempt and gives its id, unless that would pass a limit. */
  async begin(keys: AttemptKeys): Promise<string | undefined> {
    const now = unixSeconds(this.#clock);
    const row = { id: newId(this.#clock.now()), ...keys, created_at: now, settled: false };
    const withinLimits = this.#buckets(keys).map(
      ({ rows, limit }) => sql`(select count(*) from attempts where ${rows}) < ${limit}`,
    );
    const begun = await applyChange(
      this.#db,
      insertIf(this.#db, attempts, row, and(...withinLimits)),
      this.#db.delete(attempts).where(lte(attempts.created_at, now - WINDOW)),
    );
    return begun ? row.id : undefined;
  }

  /** Seconds until failed attempts alone leave room for another: 0 if they do now. */
  async lockedFor(keys: AttemptKeys): Promise<number> {
    const now = unixSeconds(this.#clock);
    const failed = or(eq(attempts.settled, true), lte(attempts.created_at, now - SETTLES_WITHIN));
    const blockers = await Promise.all(
      this.#buckets(keys).map(({ rows, limit }) =>
        this.#db
          .select({ at: attempts.created_at })
          .from(attempts)
          .where(and(rows, failed))
          .orderBy(desc(attempts.created_at))
          .limit(1)
          .offset(limit - 1),
      ),
    );
    return Math.max(0, ...blockers.flat().map(({ at }) => at + WINDOW - now));
  }

  /** Leaves the attempt counted. */
  async settle(id: string): Promise<void> {
    await this.#db.update(attempts).set({ settled: true }).where(eq(attempts.id, id));
  }

  /** Takes back the attempt, and that address's earlier failures at that account. */
  async forgive(id: string, { account, address }: AttemptKeys): Promise<void> {
    const earlier = and(
      eq(attempts.account, account),
      eq(attempts.address, address),
      eq(attempts.settled, true),
    );
    await this.#db.delete(attempts).where(or(eq(attempts.id, id), earlier));
  }

  async clear(account: string): Promise<void> {
    await this.#db.delete(attempts).where(eq(attempts.account, account));
  }

  #buckets(keys: AttemptKeys): { rows: SQL | undefined; limit: number }[] {
    const recent = gt(attempts.created_at, unixSeconds(this.#clock) - WINDOW);
    const account = eq(attempts.account, keys.account);
    const address = eq(attempts.address, keys.address);
    return [
      { rows: and(recent, account, address), limit: LIMITS.pair },
      { rows: and(recent, account), limit: LIMITS.account },
      ...(keys.limitsAddress ? [{ rows: and(recent, address), limit: LIMITS.address }] : []),
    ];
  }
}
