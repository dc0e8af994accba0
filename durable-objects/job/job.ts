import type { DrizzleSqliteDODatabase } from "drizzle-orm/durable-sqlite";
import { unixSeconds } from "../../core/time.ts";
import { Alarm, type AlarmStorage } from "./alarm.ts";
import { BlockCollector } from "./collector/block-collector.ts";
import { compactor } from "./collector/compactor.ts";
import { packDeleter } from "./collector/pack-deleter.ts";
import type { Context, Services } from "./context.ts";
import { jobDeletion } from "./lifecycle.ts";
import { createOperations, type Operations } from "./operations.ts";
import { Outbox } from "./records/outbox.ts";
import { Records } from "./records/records.ts";
import { retentionChore } from "./retention.ts";
import { Committer } from "./runs/committer.ts";
import { runPruning } from "./runs/pruning.ts";
import { runExpiry } from "./runs/runs.ts";
import { cleanupWork } from "./tasks/cleanup.ts";
import { deleteWork } from "./tasks/delete.ts";
import { TaskQueue } from "./tasks/queue.ts";

export interface Job {
  context: Context;
  operations: Operations;
  alarm: Alarm;
}

export type JobStorage = AlarmStorage & Pick<DurableObjectStorage, "sql" | "transactionSync">;

/** Joins a job's modules. `alarmSetFor` is the alarm that is already set. */
export function assembleJob(
  storage: JobStorage,
  db: DrizzleSqliteDODatabase,
  services: Services,
  alarmSetFor: number | null,
): Job {
  const outbox = new Outbox(db, storage.sql, services);
  const context: Context = {
    services,
    db,
    sql: storage.sql,
    records: new Records(db, services.clock, outbox.add),
    now: () => unixSeconds(services.clock),
    flush: () => outbox.flush(),
    transact(work) {
      const result = storage.transactionSync(work);
      alarm.arm();
      return result;
    },
  };
  const committer = new Committer(context);
  // Compaction comes last, so that it does not copy blocks that the others are about to free.
  const chores = [
    outbox,
    committer,
    runExpiry(context),
    jobDeletion(context),
    retentionChore(context),
    new TaskQueue(context, { delete: deleteWork(context), cleanup: cleanupWork(context) }),
    packDeleter(context),
    new BlockCollector(context),
    runPruning(context),
    compactor(context),
  ];
  const alarm: Alarm = new Alarm(storage, services.clock, chores, alarmSetFor);
  return { context, operations: createOperations(context, committer), alarm };
}
