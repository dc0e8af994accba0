import { lte } from "drizzle-orm";
import type { DrizzleSqliteDODatabase } from "drizzle-orm/durable-sqlite";
import type { CatalogChange, MirroredName } from "../../../worker/catalog/records/mirror.ts";
import { AT_ONCE, type Chore, type Services } from "../context.ts";
import { outbox } from "../schema.ts";

const BATCH_ROWS = 1000;
/** In UTF-16 units, each at most three bytes: a bound string may have 2 MB. */
const BATCH_LENGTH = 500_000;

/** Carries changes to the catalog, in order, at least once. */
export class Outbox implements Chore {
  readonly name = "catalog";
  readonly #db: DrizzleSqliteDODatabase;
  readonly #sql: SqlStorage;
  readonly #services: Services;
  #sending: Promise<void> | undefined;

  constructor(db: DrizzleSqliteDODatabase, sql: SqlStorage, services: Services) {
    this.#db = db;
    this.#sql = sql;
    this.#services = services;
  }

  readonly add = (name: MirroredName, row: object): void => {
    this.#sql.exec("insert into outbox (name, row) values (?, ?)", name, JSON.stringify(row));
  };

  /** Waits for the changes that are there now, not for those that others add meanwhile. */
  async flush(): Promise<void> {
    const last = this.#sql.exec<{ seq: number | null }>("select max(seq) as seq from outbox").one().seq ?? 0;
    while ((this.#first() ?? Number.POSITIVE_INFINITY) <= last) await this.step();
  }

  dueAt(): number | undefined {
    return this.#first() === undefined ? undefined : AT_ONCE;
  }

  step(): Promise<void> {
    this.#sending ??= this.#send().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  #first(): number | undefined {
    return this.#sql.exec<{ seq: number }>("select seq from outbox order by seq limit 1").toArray()[0]?.seq;
  }

  async #send(): Promise<void> {
    const changes: CatalogChange[] = [];
    let length = 0;
    for (const { seq, name, row } of this.#db
      .select()
      .from(outbox)
      .orderBy(outbox.seq)
      .limit(BATCH_ROWS)
      .all()) {
      length += row.length;
      if (changes.length > 0 && length > BATCH_LENGTH) break;
      changes.push({ revision: seq, name, row });
    }
    const last = changes.at(-1);
    if (!last) return;
    await this.#services.writeCatalog(changes);
    this.#db.delete(outbox).where(lte(outbox.seq, last.revision)).run();
  }
}
