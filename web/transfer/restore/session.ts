import type { JobKey } from "../../../core/crypto/job-key.ts";
import { hasCode, messageOf } from "../../../core/errors.ts";
import { fromBase64Url } from "../../../core/names.ts";
import type { RestoreProblem } from "../../../core/restore/report.ts";
import { systemClock } from "../../../core/time.ts";
import { keyFor, onLock } from "../../keys/keyring.ts";
import { visibleText } from "../../ui/text.tsx";
import { toast, toastError } from "../../ui/toast.tsx";
import { keepingTabOpen } from "../keep-open.ts";
import { RateMeter } from "../rate.ts";
import { Store } from "../store.ts";
import { Thread } from "../threads/rpc.ts";
import type { Choice, RestorePreview } from "./preview.ts";
import type { Origin, RestoreMethods, RestoreProgress, RestoreResult } from "./restore.worker.ts";

const LOCK_NAME = "holdfast restore";
/** Long enough for a preview to give its lease back. */
const WIND_DOWN_MS = 10_000;

export interface Running {
  totalBytes: number;
  isCancelling?: boolean;
  progress?: RestoreProgress;
  /** In bytes a second. */
  rate?: number;
}

export type Outcome =
  | { kind: "done"; name: string; summary: RestoreResult }
  | { kind: "cancelled" }
  | { kind: "failed"; message: string };

export interface RestoreState {
  root?: FileSystemDirectoryHandle;
  /** Entries compared so far, until there is a preview. */
  scanned: number;
  preview?: RestorePreview;
  running?: Running;
  outcome?: Outcome;
  /** Why requests are being retried. */
  trouble?: string | null;
}

const NOTHING_CHOSEN = { root: undefined, scanned: 0, preview: undefined, running: undefined, trouble: null };

const sessions = new Map<string, RestoreSession>();

onLock((jobId) => {
  for (const [name, session] of sessions) {
    if (!name.startsWith(`${jobId}/`) || session.get().running) continue;
    session.choose(undefined);
    sessions.delete(name);
  }
});

/** One for each folder of a snapshot, for as long as the tab lives. */
export function restoreSession(origin: Origin): RestoreSession {
  const key = `${origin.jobId}/${origin.runId}/${origin.from}`;
  const session = sessions.get(key) ?? new RestoreSession(origin);
  sessions.set(key, session);
  return session;
}

export class RestoreSession extends Store<RestoreState> {
  readonly #origin: Origin;
  #thread: Thread<RestoreMethods> | undefined;

  constructor(origin: Origin) {
    super({ scanned: 0 });
    this.#origin = origin;
  }

  /** Starts the preview. Without a folder, clears the choice. */
  choose(root: FileSystemDirectoryHandle | undefined): void {
    if (this.get().running) return;
    this.#end(undefined);
    if (!root) return;
    const request = { ...this.#unlocked(), root };
    const meter = new RateMeter();
    const whileCurrent = (changes: Partial<RestoreState>): void => {
      if (this.#thread === thread) this.update(changes);
    };
    const thread = startThread({
      onScan: (scanned: number) => whileCurrent({ scanned }),
      onTrouble: (trouble: string | null) => whileCurrent({ trouble }),
      onProgress: (progress: RestoreProgress) =>
        this.#advance({ progress, rate: meter.add(systemClock.now(), progress.done_bytes) }),
    });
    this.#thread = thread;
    this.update({ root });
    thread.call("preview", request).then(
      (preview) => whileCurrent({ preview }),
      (error: unknown) => this.#thread === thread && this.#end({ kind: "failed", message: messageOf(error) }),
    );
  }

  async restore(choice: Choice): Promise<void> {
    const { root, preview, running } = this.get();
    const thread = this.#thread;
    if (!root || !preview || !thread || running) return;
    const { changes, unchanged } = preview[choice];
    this.update({ running: { totalBytes: changes.added.bytes + changes.replaced.bytes + unchanged.bytes } });
    const name = visibleText(root.name);
    try {
      const request = { ...this.#unlocked(), root, choice };
      const summary = await keepingTabOpen(LOCK_NAME, () => thread.call("restore", request));
      this.#end({ kind: "done", name: root.name, summary });
      if (this.isWatched) return;
      if (summary.problems.length === 0) toast(`The restore into ${name} is complete.`);
      else toastError(`The restore into ${name} is incomplete. Its page lists what is missing.`);
    } catch (error) {
      const isCancelled = hasCode(error, "cancelled");
      this.#end(isCancelled ? { kind: "cancelled" } : { kind: "failed", message: messageOf(error) });
      if (!this.isWatched && !isCancelled) toastError(`The restore into ${name} failed. ${messageOf(error)}`);
    }
  }

  cancel(): void {
    this.#advance({ isCancelling: true });
    this.#thread?.call("cancel").catch(() => {});
  }

  /** The entries of the snapshot that these problems name. */
  async zip(problems: RestoreProblem[], takenAt: number): Promise<Blob> {
    const thread = startThread({ onTrouble: (trouble: string | null) => this.update({ trouble }) });
    const paths = problems.map(({ raw_path }) => fromBase64Url(raw_path));
    try {
      return await keepingTabOpen(LOCK_NAME, () =>
        thread.call("zip", { ...this.#unlocked(), paths, takenAt }),
      );
    } finally {
      thread.stop();
    }
  }

  #unlocked(): Origin & { key: JobKey | undefined } {
    return { ...this.#origin, key: keyFor(this.#origin.jobId) };
  }

  #end(outcome: Outcome | undefined): void {
    const thread = this.#thread;
    this.#thread = undefined;
    thread?.call("cancel").catch(() => {});
    setTimeout(() => thread?.stop(), WIND_DOWN_MS);
    this.update({ ...NOTHING_CHOSEN, outcome });
  }

  #advance(changes: Partial<Running>): void {
    const { running } = this.get();
    if (running) this.update({ running: { ...running, ...changes } });
  }
}

function startThread(listeners: object): Thread<RestoreMethods> {
  return new Thread(
    new Worker(new URL("./restore.worker.ts", import.meta.url), { type: "module" }),
    listeners,
  );
}
