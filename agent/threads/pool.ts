import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { buffersOf, keepFreedMemory } from "./buffers.ts";
import { HeapTuning } from "./heap.ts";
import {
  type InputOf,
  MOVED,
  type OnEarly,
  type OutputOf,
  type TaskName,
  type TaskReply,
} from "./protocol.ts";

/** The bundle of `thread.ts`. A thread that loaded the whole command would take twice as long to start. */
declare const THREAD_CODE: string;

/** Each costs about 25 MB, and the main thread, with a quarter of the work, cannot feed more. */
const MAX_THREADS = 6;
const MAX_LISTING_THREADS = 3;
/** Less work than this ends sooner than a second thread starts. A task counts as its bytes, and a little more. */
const BYTES_FOR_ONE_THREAD = 1024 * 1024;
const BYTES_PER_TASK = BYTES_FOR_ONE_THREAD / 8;
/** So that a thread has its next task at hand while the main thread is busy. */
const TASKS_PER_THREAD = 2;
/** A small nursery is collected often, and with it the buffers that tasks leave behind. */
const NURSERY_MB = 6;

interface Task {
  /** No thread is started for it once there are this many. */
  enoughThreads: number;
  send(worker: Worker): void;
  onEarly: OnEarly | undefined;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

interface Thread {
  worker: Worker;
  tasks: Task[];
  hasStarted: boolean;
}

/** Threads that work for one job. */
export interface Pool {
  readonly size: number;
  /** Under it, chunks are cut and named, and blocks sealed and opened. */
  readonly key?: JobKey;
  /** Takes the buffers in `input` away from the caller. */
  run<Name extends TaskName>(name: Name, input: InputOf<Name>, onEarly?: OnEarly): Promise<OutputOf<Name>>;
}

/** Runs tasks on all cores. A thread starts only when the others are busy, and ends with the process or on `close`. */
export class ThreadPool implements Pool {
  readonly size = Math.min(availableParallelism(), MAX_THREADS);
  readonly #threads: Thread[] = [];
  readonly #waiting: Task[] = [];
  readonly #heap = new HeapTuning();
  #workBytes = 0;
  #failure: HoldfastError | undefined;

  constructor() {
    keepFreedMemory();
  }

  /** The same threads. */
  withKey(key: JobKey | undefined): Pool {
    return { size: this.size, key, run: (name, input, onEarly) => this.run(name, input, onEarly, key) };
  }

  run<Name extends TaskName>(
    name: Name,
    input: InputOf<Name>,
    onEarly?: OnEarly,
    key?: JobKey,
  ): Promise<OutputOf<Name>> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      const moved = MOVED[name].input(input);
      this.#workBytes += moved.reduce((total, { length }) => total + length, BYTES_PER_TASK);
      this.#waiting.push({
        // Each listed entry is as much work for the main thread, which needs a core too.
        enoughThreads: name === "listFolders" ? Math.min(this.size - 1, MAX_LISTING_THREADS) : this.size,
        send: (worker) => worker.postMessage({ name, input, key }, buffersOf(moved)),
        onEarly,
        resolve: (output) => resolve(output as OutputOf<Name>),
        reject,
      });
      this.#dispatch();
    });
  }

  /** Lets the first thread boot while the caller waits for the hub. */
  warmUp(): void {
    try {
      if (this.#threads.length === 0) this.#start();
    } catch (error) {
      this.#fail(error);
    }
  }

  close(): void {
    for (const { worker } of this.#threads) void worker.terminate();
    this.#fail("its pool was closed");
  }

  #dispatch(): void {
    try {
      for (let task = this.#waiting[0]; task; task = this.#waiting[0]) {
        const thread = this.#leastBusy();
        if (thread.tasks.length > 0 && this.#wantsThread(task)) this.#start();
        if (thread.tasks.length >= TASKS_PER_THREAD) return;
        task.send(thread.worker);
        thread.tasks.push(task);
        this.#waiting.shift();
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Results are used in order, so a task that waited for its thread to start would hold up all others. */
  #leastBusy(): Thread {
    const started = this.#threads.filter((thread) => thread.hasStarted);
    const [best] = started.sort((left, right) => left.tasks.length - right.tasks.length);
    return best ?? this.#threads[0] ?? this.#start();
  }

  #wantsThread({ enoughThreads }: Task): boolean {
    const starting = this.#threads.filter((thread) => !thread.hasStarted).length;
    return (
      this.#workBytes > BYTES_FOR_ONE_THREAD &&
      this.#threads.length < enoughThreads &&
      starting < this.#waiting.length
    );
  }

  #start(): Thread {
    const worker = new Worker(THREAD_CODE, {
      eval: true,
      resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB },
      trackUnmanagedFds: false,
    });
    const thread: Thread = { worker, tasks: [], hasStarted: false };
    worker.on("message", (reply: TaskReply) => {
      if ("early" in reply) return thread.tasks[0]?.onEarly?.(reply.early);
      const task = thread.tasks.shift();
      this.#dispatch();
      this.#heap.noteTask();
      if ("error" in reply) task?.reject(HoldfastError.from(reply.error));
      else task?.resolve(reply.output);
    });
    worker.on("online", () => {
      thread.hasStarted = true;
      this.#heap.noteThread();
      this.#dispatch();
    });
    worker.on("error", (error) => this.#fail(error));
    worker.on("exit", (code) => this.#fail(`it ended with code ${code}`));
    this.#threads.push(thread);
    return thread;
  }

  #fail(cause: unknown): void {
    this.#failure ??= new HoldfastError("internal", `A worker thread failed: ${messageOf(cause)}.`);
    for (const tasks of [this.#waiting, ...this.#threads.map((thread) => thread.tasks)]) {
      for (const task of tasks.splice(0)) task.reject(this.#failure);
    }
  }
}
