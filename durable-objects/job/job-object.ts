import { DurableObject } from "cloudflare:workers";
import { type DrizzleSqliteDODatabase, drizzle } from "drizzle-orm/durable-sqlite";
import { migrate } from "drizzle-orm/durable-sqlite/migrator";
import { damaged, notFound } from "../../core/errors.ts";
import { RETENTION_INTERVAL } from "../../core/margins.ts";
import migrations from "../../migrations/job/migrations.js";
import type { JobRow } from "../../worker/catalog/schema/jobs.ts";
import type { Env } from "../../worker/env.ts";
import { type Outcome, outcomeOf } from "../../worker/outcome.ts";
import { type JobOwner, ownerOf } from "../../worker/storage/hosted-store.ts";
import { assembleJob, type Job } from "./job.ts";
import type { Operations } from "./operations.ts";
import { job as jobTable } from "./schema.ts";
import { createServices } from "./services.ts";

/** One for each job: the only writer of its runs, snapshots, copies and tasks. */
export class JobObject extends DurableObject<Env> {
  readonly #db: DrizzleSqliteDODatabase;
  #alarmSetFor: number | null = null;
  #job: Job | undefined;
  /** The organization that it was erased with. Its tables are then gone. */
  #erasedFor: string | undefined;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    this.#db = drizzle(state.storage);
    void state.blockConcurrencyWhile(async () => {
      await migrate(this.#db, migrations);
      this.#alarmSetFor = await state.storage.getAlarm();
    });
  }

  /** Answers once the catalog shows the change, so that the caller's next read sees it. */
  invoke(row: JobRow, name: keyof Operations, args: unknown[]): Promise<Outcome> {
    return outcomeOf(async () => {
      if (this.#erasedFor !== undefined && this.#erasedFor !== row.organization_id) {
        await migrate(this.#db, migrations);
        this.#erasedFor = undefined;
      }
      const { operations, context } = this.#open() ?? this.#create(row);
      const value: unknown = await Reflect.apply(operations[name], undefined, args);
      await context.flush();
      return value;
    });
  }

  /** Whose job it keeps, if any. */
  async organization(): Promise<string | undefined> {
    return this.#open()?.context.records.owner.organization_id;
  }

  /** For a rebuild. It always fails, since only a restart ends the work that is under way. */
  async restartEmpty(): Promise<void> {
    await this.ctx.blockConcurrencyWhile(async () => {
      await this.ctx.storage.deleteAlarm();
      await this.ctx.storage.deleteAll();
      await this.ctx.storage.sync();
      this.ctx.abort("The job's object was emptied for a rebuild.");
    });
  }

  /** Called by a node's object when its agent connects, or is revoked. */
  async nodeChanged(nodeId: string, activeRunIds: string[]): Promise<void> {
    this.#open()?.operations.nodeChanged(nodeId, activeRunIds);
  }

  /** For an organization's deletion, once the job is empty. Another may have rebuilt the job since. */
  async erase(organizationId: string): Promise<void> {
    if ((this.#open()?.context.records.owner.organization_id ?? organizationId) !== organizationId) return;
    this.#erasedFor = organizationId;
    this.#job = undefined;
    this.#alarmSetFor = null;
    await this.ctx.storage.deleteAlarm();
    await this.ctx.storage.deleteAll();
  }

  override async alarm(): Promise<void> {
    await this.#open()?.alarm.run();
  }

  /** Tests put a fake clock and faults in here. */
  protected assemble(owner: JobOwner): Job {
    return assembleJob(
      this.ctx.storage,
      this.#db,
      createServices(this.env, this.ctx.exports, owner),
      this.#alarmSetFor,
    );
  }

  #open(): Job | undefined {
    if (this.#erasedFor !== undefined) return undefined;
    if (this.#job) return this.#job;
    const row = this.#db.select().from(jobTable).get();
    if (row) this.#job = this.assemble(ownerOf(row));
    return this.#job;
  }

  #create(row: JobRow): Job {
    if (this.#erasedFor !== undefined) throw notFound("The job");
    // Invariant 8: starting empty beside a catalog that lists snapshots would hide the loss.
    if (row.revision > 0)
      throw damaged(
        "The job's index is missing from the hub's state. Restore the hub's data folder as a whole, or run holdfast rebuild.",
      );
    const retention_due_at = row.retention.enabled ? row.created_at + RETENTION_INTERVAL : null;
    this.#db
      .insert(jobTable)
      .values({ ...row, retention_due_at, scheduled_until: row.created_at, succeeded_until: row.created_at })
      .run();
    this.#job = this.assemble(ownerOf(row));
    return this.#job;
  }
}
