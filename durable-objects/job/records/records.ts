import { eq, getTableColumns, type SQL, sql } from "drizzle-orm";
import type { DrizzleSqliteDODatabase } from "drizzle-orm/durable-sqlite";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { LogEvent } from "../../../core/api/schemas/events.ts";
import type { JobUsage } from "../../../core/api/schemas/jobs.ts";
import { HOSTED_TARGET_ID } from "../../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { type Clock, DAY, unixSeconds } from "../../../core/time.ts";
import type { Actor, AuditFacts } from "../../../worker/catalog/audit.ts";
import { oncePerDatabase } from "../../../worker/catalog/database.ts";
import type { MirroredName } from "../../../worker/catalog/records/mirror.ts";
import type { JobRow } from "../../../worker/catalog/schema/jobs.ts";
import {
  copies,
  type DeliveryRecord,
  deliveries,
  eventCounts,
  type JobRecord,
  job,
  runs,
  snapshots,
  tasks,
} from "../schema.ts";

type Publish = (name: MirroredName, row: object) => void;

/** Stored bytes name their target, since only hosted ones count towards the quota. */
type UsageChange = Partial<JobUsage> & ({ target_id: string } | { target_id?: never; stored_bytes?: never });

const theJob = oncePerDatabase((db: DrizzleSqliteDODatabase) => db.select().from(job).prepare());

/** A table whose every saved row also goes to the catalog. */
class MirroredTable<Table extends SQLiteTable> {
  readonly #db: DrizzleSqliteDODatabase;
  readonly #table: Table;
  readonly #key: SQLiteColumn;
  readonly #publish: (row: object) => void;
  #byKey: { all(values: { key: string }): Table["$inferSelect"][] } | undefined;

  constructor(db: DrizzleSqliteDODatabase, table: Table, key: SQLiteColumn, publish: (row: object) => void) {
    this.#db = db;
    this.#table = table;
    this.#key = key;
    this.#publish = publish;
  }

  get(key: string): Table["$inferSelect"] | undefined {
    // Building a query takes several times as long as running it, and nearly every request asks this one.
    this.#byKey ??= this.#db
      .select()
      .from(this.#table)
      .where(eq(this.#key, sql.placeholder("key")))
      .prepare();
    return this.#byKey.all({ key })[0];
  }

  where(condition: SQL | undefined): Table["$inferSelect"][] {
    return this.#db.select().from(this.#table).where(condition).all();
  }

  save(row: Table["$inferSelect"]): Table["$inferSelect"] {
    const set = Object.fromEntries(
      Object.keys(getTableColumns(this.#table)).map((name) => [name, sql`excluded.${sql.identifier(name)}`]),
    );
    this.#db
      .insert<SQLiteTable>(this.#table)
      .values(row)
      .onConflictDoUpdate({ target: this.#key, set })
      .run();
    this.#publish(row);
    return row;
  }
}

/**
 * The rows that this object owns. Saving one also records, in the same transaction, the intent to
 * write it to the catalog.
 */
export class Records {
  readonly runs: MirroredTable<typeof runs>;
  readonly snapshots: MirroredTable<typeof snapshots>;
  readonly copies: MirroredTable<typeof copies>;
  readonly tasks: MirroredTable<typeof tasks>;
  /** What every row of this job carries. */
  readonly owner: { organization_id: string; job_id: string };
  readonly #db: DrizzleSqliteDODatabase;
  readonly #clock: Clock;
  readonly #publish: Publish;
  #lastIdTime = 0;
  #job: JobRecord | undefined;

  constructor(db: DrizzleSqliteDODatabase, clock: Clock, publish: Publish) {
    this.#db = db;
    this.#clock = clock;
    this.#publish = publish;
    this.runs = new MirroredTable(db, runs, runs.id, (row) => publish("runs", row));
    this.snapshots = new MirroredTable(db, snapshots, snapshots.run_id, (row) => publish("snapshots", row));
    this.copies = new MirroredTable(db, copies, copies.id, (row) => publish("copies", row));
    this.tasks = new MirroredTable(db, tasks, tasks.id, (row) => publish("tasks", row));
    const { organization_id, id } = this.job();
    this.owner = { organization_id, job_id: id };
  }

  /** Ids sort in the order of their making, also within one millisecond. */
  newId(): string {
    this.#lastIdTime = Math.max(this.#clock.now(), this.#lastIdTime + 1);
    return newId(this.#lastIdTime);
  }

  job(): JobRecord {
    this.#job ??= theJob(this.#db).all()[0];
    if (!this.#job) throw new HoldfastError("internal", "The job's object has no job.");
    return this.#job;
  }

  /** After a rollback, what is remembered may never have been stored. */
  forgetCached(): void {
    this.#job = undefined;
  }

  updateJob(changes: Partial<JobRecord>): void {
    this.#publish("jobs", this.#changeJob(changes));
  }

  /** For the columns that the catalog does not have. */
  updateBookkeeping(changes: Partial<Omit<JobRecord, keyof JobRow>>): void {
    this.#changeJob(changes);
  }

  #changeJob(changes: Partial<JobRecord>): JobRecord {
    this.#db.update(job).set(changes).run();
    this.#job = undefined;
    return this.job();
  }

  addUsage(change: UsageChange): void {
    const { stored_bytes = 0, source_bytes = 0, snapshot_count = 0, target_id } = change;
    const before = this.job();
    const hosted_bytes = before.hosted_bytes + (target_id === HOSTED_TARGET_ID ? stored_bytes : 0);
    const usage = {
      stored_bytes: before.stored_bytes + stored_bytes,
      source_bytes: before.source_bytes + source_bytes,
    };
    this.updateJob({ ...usage, hosted_bytes, snapshot_count: before.snapshot_count + snapshot_count });
    const day_at = Math.floor(unixSeconds(this.#clock) / DAY) * DAY;
    this.#publish("usage_samples", { ...this.owner, day_at, ...usage });
  }

  /** Adds to the log of a run or a task. */
  log(
    owner_id: string,
    level: LogEvent["level"],
    kind: string,
    message: string,
    fields: LogEvent["fields"] = {},
  ): void {
    const { count: seq } = this.#db
      .insert(eventCounts)
      .values({ owner_id, count: 1 })
      .onConflictDoUpdate({ target: eventCounts.owner_id, set: { count: sql`count + 1` } })
      .returning()
      .get();
    const created_at = unixSeconds(this.#clock);
    this.#publish("events", { ...this.owner, owner_id, seq, created_at, level, kind, message, fields });
  }

  audit(actor: Actor, action: string, { subject, details = {} }: Omit<AuditFacts, "job_id"> = {}): void {
    const id = this.newId();
    const who = { actor_type: actor.type, actor_id: actor.id, actor: actor.label };
    this.#publish("audit", {
      ...this.owner,
      id,
      created_at: unixSeconds(this.#clock),
      ...who,
      action,
      subject,
      details,
    });
  }

  /** Only a pending one stays here. */
  saveDelivery(delivery: DeliveryRecord): void {
    this.#db.delete(deliveries).where(eq(deliveries.id, delivery.id)).run();
    if (delivery.status === "pending") this.#db.insert(deliveries).values(delivery).run();
    this.#publish("deliveries", delivery);
  }

  /** Removes a run with its snapshot, copies, tasks and logs. */
  forgetRun(run_id: string): void {
    const db = this.#db;
    for (const { id } of [{ id: run_id }, ...this.tasks.where(eq(tasks.run_id, run_id))]) {
      db.delete(eventCounts).where(eq(eventCounts.owner_id, id)).run();
    }
    for (const table of [tasks, copies, snapshots]) db.delete(table).where(eq(table.run_id, run_id)).run();
    db.delete(runs).where(eq(runs.id, run_id)).run();
    this.#publish("forgotten_runs", { ...this.owner, run_id });
  }
}
