import { isNotNull, lte, min } from "drizzle-orm";
import type { TaskErrorKind, TaskKind } from "../../../core/api/schemas/tasks.ts";
import { mapLimited } from "../../../core/concurrency.ts";
import { HoldfastError, rootMessageOf } from "../../../core/errors.ts";
import { failureKind } from "../../../core/stores/store.ts";
import { beginAttempt, closeTask, failAttempt, isExhausted } from "../../../core/tasks/transitions.ts";
import type { Chore, Context } from "../context.ts";
import { type TaskRecord, tasks } from "../schema.ts";
import { isoTime, saveTask, type TaskWork } from "./tasks.ts";

const TASKS_PER_STEP = 50;
/** A Worker may wait on six connections. */
const TASKS_AT_ONCE = 5;

interface Attempt {
  task: TaskRecord;
  isFirst: boolean;
}

/** The one queue, for deletes and cleanups. */
export class TaskQueue implements Chore {
  readonly name = "task";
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
    const { db, now, transact } = this.#context;
    const attempts = transact(() =>
      db
        .select()
        .from(tasks)
        .where(lte(tasks.next_attempt_at, now()))
        .orderBy(tasks.next_attempt_at)
        .limit(TASKS_PER_STEP)
        .all()
        .flatMap((task) => this.#begin(task) ?? []),
    );
    // Invariant 1, backwards: the catalog stops offering a copy before anything of it is removed.
    const announced = this.#context.flush();
    announced.catch(() => {});
    await mapLimited(attempts, TASKS_AT_ONCE, (attempt) => this.#attempt(attempt, announced));
  }

  #begin(due: TaskRecord): Attempt | undefined {
    const context = this.#context;
    const { records, now } = context;
    if (due.status === "running") {
      records.log(due.id, "warn", "lease_expired", `Attempt ${due.attempts} was interrupted.`);
      if (isExhausted(due, now())) return void this.#fail(due, "unknown", "The attempt was interrupted.");
    }
    if (!this.#work[due.kind].mayBegin(due)) return undefined;
    const task = saveTask(context, { ...beginAttempt(due, now()), waits_for_reader: false });
    records.log(task.id, "info", "attempt", `Attempt ${task.attempts} began.`, { attempt: task.attempts });
    return { task, isFirst: due.started_at === null };
  }

  async #attempt({ task, isFirst }: Attempt, announced: Promise<void>): Promise<void> {
    const context = this.#context;
    const ifStillOurs = (record: (current: TaskRecord) => void): void =>
      context.transact(() => {
        const current = context.records.tasks.get(task.id);
        if (current?.status === "running" && current.attempts === task.attempts) record(current);
      });
    try {
      await announced;
      const recordSuccess = await this.#work[task.kind].perform(task, isFirst);
      ifStillOurs((current) => {
        saveTask(context, closeTask(current, "done", context.now()));
        recordSuccess();
      });
    } catch (error) {
      const message = error instanceof HoldfastError ? error.message : rootMessageOf(error);
      ifStillOurs((current) => this.#fail(current, failureKind(error), message));
    }
  }

  #fail(running: TaskRecord, kind: TaskErrorKind, message: string): void {
    const { records, now, services } = this.#context;
    const task = saveTask(
      this.#context,
      failAttempt(running, { kind, message: message.slice(0, 2000) }, now(), services.random()),
    );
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
