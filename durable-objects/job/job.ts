import type { DrizzleSqliteDODatabase } from "drizzle-orm/durable-sqlite";
import { TRANSFER_ALARM_DELAY } from "../../core/margins.ts";
import { unixSeconds } from "../../core/time.ts";
import { Alarm, type AlarmStorage } from "./alarm.ts";
import { alertDelivery, alertFanOut } from "./alerts/delivery.ts";
import { overdueWatch } from "./alerts/overdue.ts";
import { BlockCollector } from "./collector/block-collector.ts";
import { compactor } from "./collector/compactor.ts";
import { packDeleter } from "./collector/pack-deleter.ts";
import type { Context, Services } from "./context.ts";
import { jobDeletion } from "./lifecycle.ts";
import { createOperations, type Operations } from "./operations.ts";
import { syncListExpiry } from "./packages/sync-lists.ts";
import { Outbox } from "./records/outbox.ts";
import { Records } from "./records/records.ts";
import { replicationQueue } from "./replication/queue.ts";
import { retentionChore } from "./retention.ts";
import { Committer } from "./runs/committer.ts";
import { dispatcher } from "./runs/dispatcher.ts";
import { runExpiry } from "./runs/ending.ts";
import { hubRuns } from "./runs/hub-runs.ts";
import { runPruning } from "./runs/pruning.ts";
import { scheduler } from "./runs/scheduler.ts";
import { KeyFiles } from "./targets/key-files.ts";
import { Sidecars } from "./targets/sidecars.ts";
import { stragglerChore } from "./targets/stragglers.ts";
import { cleanupWork } from "./tasks/cleanup.ts";
import { deleteWork } from "./tasks/delete.ts";
import { TaskQueue } from "./tasks/queue.ts";
import { reprieving } from "./tasks/reprieve.ts";
import { mending } from "./verify/mending.ts";
import { packRepair } from "./verify/repair.ts";
import { verifyScheduler } from "./verify/requests.ts";
import { rewriteQueue } from "./verify/rewriting.ts";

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
    nodeChanges: 0,
    now: () => unixSeconds(services.clock),
    flush: () => outbox.flush(),
    transact: (work) => transact(work, () => alarm.arm()),
    transactInPassing: (work) => transact(work, () => alarm.wakeBy(context.now() + TRANSFER_ALARM_DELAY)),
  };
  function transact<Result>(work: () => Result, setAlarm: () => void): Result {
    try {
      return storage.transactionSync(work);
    } catch (error) {
      context.records.forgetCached();
      throw error;
    } finally {
      setAlarm();
    }
  }
  const keyFiles = new KeyFiles(context);
  const committer = new Committer(context, keyFiles);
  const sidecars = new Sidecars(context);
  // Compaction comes last, so that it does not copy blocks that the others are about to free.
  const chores = [
    outbox,
    committer.chore,
    mending(context),
    runExpiry(context),
    overdueWatch(context),
    alertFanOut(context),
    alertDelivery(context),
    scheduler(context),
    verifyScheduler(context),
    dispatcher(context),
    sidecars.chore,
    keyFiles.chore,
    reprieving(context),
    jobDeletion(context),
    retentionChore(context),
    new TaskQueue(context, { delete: deleteWork(context, sidecars), cleanup: cleanupWork(context) }),
    packDeleter(context),
    stragglerChore(context),
    new BlockCollector(context),
    runPruning(context),
    syncListExpiry(context),
    replicationQueue(context),
    packRepair(context),
    rewriteQueue(context),
    hubRuns(context, committer),
    compactor(context),
  ];
  const alarm: Alarm = new Alarm(storage, services.clock, chores, alarmSetFor);
  return { context, operations: createOperations(context, committer, sidecars), alarm };
}
