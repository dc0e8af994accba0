import { isNotNull, lte, min } from "drizzle-orm";
import type { TaskErrorKind, TaskKind } from "../../../core/api/schemas/tasks.ts";
import { mapLimited } from "../../../core/concurrency.ts";
import { HoldfastError, hasCode, rootMessageOf } from "../../../core/errors.ts";
import { NODE_RECHECK } from "../../../core/margins.ts";
import { failureKind } from "../../../core/stores/store.ts";
import {
  beginAttempt,
  closeTask,
  failAttempt,
  isExhausted,
  putOff,
} from "../../../core/tasks/transitions.ts";
import { isoTime } from "../../../core/time.ts";
import { alertStoppedDelete } from "../alerts/causes.ts";
import type { Chore, Context } from "../context.ts";
import { type TaskRecord, tasks } from "../schema.ts";
import { targetOf } from "../targets/targets.ts";
import { saveTask, type TaskWork } from "./tasks.ts";

const TASKS_PER_STEP = 25;
/** A Worker may wait on six connections. */
const TASKS_AT_ONCE = 5;
/** After a link dropped in the middle of an attempt. */
const RELINK_SECONDS = 5;

/** The one queue, for deletes and cleanups. */
export class TaskQueue implements Chore {
  readonly name = "task";
  readonly isHeavy = true;
  readonly #context: Context;
  readonly #work: Record<TaskKind, TaskWork>;

  constructor(context: Context, work: Record<TaskKind, TaskWork>) {
    this.#context = context;
    this.#work = work;
  }

  dueAt(): number | null | undefined {
    return this.#context.db
      .select({ at: min(tasks.next_attempt_at) })
      .from(tasks)
      .where(isNotNull(tasks.next_attempt_at))
      .get()?.at;
  }

  async step(): Promise<void> {
    const context = this.#context;
    const due = (): TaskRecord[] =>
      context.db
        .select()
        .from(tasks)
        .where(lte(tasks.next_attempt_at, context.now()))
        .orderBy(tasks.next_attempt_at)
        .limit(TASKS_PER_STEP)
        .all();
    const nodeChanges = context.nodeChanges;
    const nodeIds = [...new Set(due().map((task) => this.#nodeOf(task)))].filter((nodeId) => nodeId !== null);
    const states = new Map(
      await Promise.all(
        nodeIds.map(async (nodeId) => [nodeId, await context.services.watchNode(nodeId)] as const),
      ),
    );
    // A node that connected meanwhile has already made its call, which a wait begun now would miss.
    if (context.nodeChanges !== nodeChanges) return;
    const begun = context.transact(() =>
      due().flatMap((task) => {
        const nodeId = this.#nodeOf(task);
        return (
          (nodeId !== null && states.get(nodeId) === "offline"
            ? this.#waitForNode(task, NODE_RECHECK)
            : this.#begin(task)) ?? []
        );
      }),
    );
    await mapLimited(begun, TASKS_AT_ONCE, (task) => this.#attempt(task));
  }

  #nodeOf(task: TaskRecord): string | null {
    return this.#work[task.kind].touchesTarget(task) ? targetOf(this.#context, task.target_id).node_id : null;
  }

  #waitForNode(task: TaskRecord, seconds: number): undefined {
    const { records, now } = this.#context;
    if (!task.waiting_for_node)
      records.log(task.id, "info", "waiting", "Waiting for node: it is offline. This uses no attempt.");
    saveTask(this.#context, { ...putOff(task, now() + seconds, now()), waiting_for_node: true });
  }

  #begin(due: TaskRecord): TaskRecord | undefined {
    const context = this.#context;
    const { records, now } = context;
    if (due.status === "running") {
      records.log(due.id, "warn", "lease_expired", `Attempt ${due.attempts} was interrupted.`);
      if (isExhausted(due, now())) return void this.#fail(due, "unknown", "The attempt was interrupted.");
    }
    if (!this.#work[due.kind].mayProceed(due)) return undefined;
    const task = saveTask(context, { ...beginAttempt(due, now()), waits_for_reader: false });
    records.log(task.id, "info", "attempt", `Attempt ${task.attempts} began.`, { attempt: task.attempts });
    return task;
  }

  async #attempt(task: TaskRecord): Promise<void> {
    const context = this.#context;
    const work = this.#work[task.kind];
    const ifStillOurs = <Result>(change: (current: TaskRecord) => Result): Result | undefined =>
      context.transact(() => {
        const current = context.records.tasks.get(task.id);
        return current?.status === "running" && current.attempts === task.attempts
          ? change(current)
          : undefined;
      });
    try {
      // On a later attempt, an earlier one may be why nothing is there.
      const wasMissing = !(await work.check(task)) && task.started_at === null;
      const started = ifStillOurs(
        (current) =>
          work.mayProceed(current) &&
          saveTask(context, { ...current, started_at: current.started_at ?? context.now() }),
      );
      if (!started) return;
      // Invariant 1, backwards: the catalog stops offering a copy before anything of it is removed.
      await context.flush();
      const isDone = await work.remove(started);
      ifStillOurs((current) => {
        saveTask(
          context,
          isDone ? closeTask(current, "done", context.now()) : putOff(current, context.now(), context.now()),
        );
        if (isDone) work.recordDone(current, wasMissing);
      });
    } catch (error) {
      const message = error instanceof HoldfastError ? error.message : rootMessageOf(error);
      ifStillOurs((current) =>
        hasCode(error, "node_offline")
          ? this.#waitForNode(current, RELINK_SECONDS)
          : this.#fail(current, failureKind(error), message),
      );
    }
  }

  #fail(running: TaskRecord, kind: TaskErrorKind, message: string): void {
    const { records, now, services } = this.#context;
    const task = saveTask(
      this.#context,
      failAttempt(running, { kind, message: message.slice(0, 2000) }, now(), services.random()),
    );
    alertStoppedDelete(this.#context, running, task);
    const { id, status, attempts, next_attempt_at } = task;
    const outlook =
      next_attempt_at === null
        ? "Given up; retry it by hand."
        : `The next is at ${isoTime(next_attempt_at)}.`;
    const fields = { attempt: attempts, error_kind: kind, next_attempt_at };
    records.log(
      id,
      status === "retrying" ? "warn" : "error",
      status,
      `Attempt ${attempts} failed: ${task.last_error} ${outlook}`,
      fields,
    );
  }
}
