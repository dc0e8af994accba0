import type { BackupResult } from "../../../core/backup/backup.ts";
import { hasCode, messageOf } from "../../../core/errors.ts";
import { systemClock, unixSeconds } from "../../../core/time.ts";
import { api, queryClient } from "../../api/client.ts";
import { keyFor, onLock } from "../../keys/keyring.ts";
import { visibleText } from "../../ui/text.tsx";
import { toast, toastError } from "../../ui/toast.tsx";
import type { Way } from "../folders/blind-spots.ts";
import { type ChosenFolder, handleToKeep } from "../folders/choose.ts";
import { serveFolder } from "../folders/remote.ts";
import { keepingTabOpen } from "../keep-open.ts";
import { RateMeter } from "../rate.ts";
import { Store } from "../store.ts";
import { Thread } from "../threads/rpc.ts";
import type { BackupMethods, BackupRequest, Comparison } from "./backup.worker.ts";
import type { BackupProgress } from "./progress.ts";
import { dropCache, type RememberedFolder, recallFolder, rememberFolder } from "./storage.ts";

export interface Running {
  isCancelling?: boolean;
  progress?: BackupProgress;
  doneBytes?: number;
  /** In bytes a second: through the folder, and to the hub. */
  rate?: number;
  uploadRate?: number;
}

export type Outcome =
  | { kind: "done"; name: string; way: Way; result: BackupResult; seconds: number; comparison?: Comparison }
  | { kind: "cancelled" }
  | { kind: "failed"; message: string };

export interface BackupState {
  chosen?: ChosenFolder;
  /** Files found so far, until there is a comparison. */
  scanned: number;
  comparison?: Comparison;
  comparisonError?: string;
  running?: Running;
  outcome?: Outcome;
  /** Why requests are being retried. */
  trouble?: string | null;
}

const NOTHING_CHOSEN = {
  chosen: undefined,
  scanned: 0,
  comparison: undefined,
  comparisonError: undefined,
  trouble: null,
};

export function backupLockName(jobId: string): string {
  return `holdfast backup ${jobId}`;
}

const sessions = new Map<string, BackupSession>();

onLock((jobId) => sessions.get(jobId)?.choose(undefined));

/** One for each job, for as long as the tab lives, so that moving to another page stops nothing. */
export function backupSession(jobId: string): BackupSession {
  const session = sessions.get(jobId) ?? new BackupSession(jobId);
  sessions.set(jobId, session);
  return session;
}

export class BackupSession extends Store<BackupState> {
  readonly #jobId: string;
  #thread: Thread<BackupMethods> | undefined;
  #comparing: Promise<void> | undefined;
  #meters = { done: new RateMeter(), sent: new RateMeter() };
  #onStart: (runId: string) => void = () => {};

  constructor(jobId: string) {
    super({ scanned: 0 });
    this.#jobId = jobId;
  }

  /** Starts comparing the folder with the newest snapshot. Without one, clears the choice. */
  choose(chosen: ChosenFolder | undefined): void {
    if (this.get().running) return;
    this.#stopThread();
    this.update({ ...NOTHING_CHOSEN, chosen, outcome: undefined });
    if (chosen) this.#startThread(chosen);
  }

  /** Runs to the end with no further question. A comparison that is under way goes on beside it. */
  async backUp(readsAll: boolean): Promise<void> {
    const { chosen, running } = this.get();
    if (!chosen || running) return;
    const thread = this.#thread ?? this.#startThread(chosen);
    this.#meters = { done: new RateMeter(), sent: new RateMeter() };
    this.update({ running: {}, outcome: undefined });
    const started = systemClock.now();
    let outcome: Outcome;
    try {
      const result = await keepingTabOpen(backupLockName(this.#jobId), () =>
        this.#run(thread, chosen, readsAll),
      );
      const seconds = (systemClock.now() - started) / 1000;
      outcome = {
        kind: "done",
        name: chosen.name,
        way: chosen.way,
        result,
        seconds,
        comparison: this.get().comparison,
      };
    } catch (error) {
      outcome = hasCode(error, "cancelled")
        ? { kind: "cancelled" }
        : { kind: "failed", message: messageOf(error) };
    }
    this.#stopThread();
    // An input's files stay as they were when chosen, so they must not serve for a later backup.
    const isSpent = outcome.kind === "done" || chosen.way === "input";
    this.update({ ...(isSpent && NOTHING_CHOSEN), running: undefined, trouble: null, outcome });
    if (!isSpent && !this.get().comparison) this.#startThread(chosen);
    void queryClient.invalidateQueries();
    if (this.isWatched) return;
    const name = visibleText(chosen.name);
    if (outcome.kind === "failed") toastError(`The backup of ${name} failed. ${outcome.message}`);
    if (outcome.kind === "done") {
      const { quality, quality_reason } = outcome.result;
      if (quality === "good") toast(`${name} is backed up.`);
      else toastError(`The backup of ${name} is ${quality}. ${quality_reason ?? ""}`);
    }
  }

  cancel(): void {
    this.#advance({ isCancelling: true });
    this.#thread?.call("cancel").catch(() => {});
  }

  async #run(thread: Thread<BackupMethods>, chosen: ChosenFolder, readsAll: boolean): Promise<BackupResult> {
    const job_id = this.#jobId;
    const earlier = await recallFolder(job_id);
    const request = await this.#requestFor(chosen, earlier, readsAll);
    if (!request.trustsCache) await dropCache(job_id);
    const cutOff = earlier?.unfinished?.runIds ?? [];
    const folder = { name: chosen.name, handle: request.handle };
    const begun = { startedAt: unixSeconds(systemClock), distrustsSnapshot: !request.trustsSnapshot };
    await rememberFolder(job_id, { ...folder, unfinished: { ...begun, runIds: cutOff } });
    this.#onStart = (runId) => {
      void rememberFolder(job_id, { ...folder, unfinished: { ...begun, runIds: [...cutOff, runId] } });
      void queryClient.invalidateQueries();
    };
    try {
      const result = await thread.call("backUp", request);
      await rememberFolder(job_id, { ...folder, handle: handleToKeep(chosen) });
      // Only now, since what they uploaded is held for as long as they count as running.
      for (const run_id of cutOff) {
        api.abortRun({ params: { job_id, run_id }, body: { status: "cancelled" } }).catch(() => {});
      }
      await this.#comparing;
      return result;
    } catch (error) {
      // Once a folder is in doubt, it stays so until it has been read to the end.
      if (hasCode(error, "cancelled") && request.trustsSnapshot) await rememberFolder(job_id, folder);
      throw error;
    }
  }

  async #requestFor(
    chosen: ChosenFolder,
    earlier: RememberedFolder | undefined,
    readsAll: boolean,
  ): Promise<BackupRequest> {
    const { name, way, handle } = chosen;
    // Two folders can share a name, and files of equal size and time. Only handles tell them apart.
    const isSame =
      handle && earlier?.name === name ? earlier.handle?.isSameEntry(handle).catch(() => false) : undefined;
    const trustsCache = !readsAll && (await isSame) !== false;
    const trustsSnapshot = trustsCache && !earlier?.unfinished?.distrustsSnapshot;
    return {
      jobId: this.#jobId,
      key: keyFor(this.#jobId),
      name,
      way,
      handle: way === "handle" ? handle : undefined,
      trustsCache,
      trustsSnapshot,
    };
  }

  #startThread(chosen: ChosenFolder): Thread<BackupMethods> {
    const worker = new Worker(new URL("./backup.worker.ts", import.meta.url), { type: "module" });
    const whileCurrent = (changes: Partial<BackupState>): void => {
      if (this.#thread === thread) this.update(changes);
    };
    const thread: Thread<BackupMethods> = new Thread(worker, {
      ...(chosen.inPage && serveFolder(chosen.inPage)),
      onScan: (scanned: number) => whileCurrent({ scanned }),
      onTrouble: (trouble: string | null) => whileCurrent({ trouble }),
      onStart: (runId: string) => this.#onStart(runId),
      onProgress: (progress: BackupProgress) => this.#onProgress(progress),
    });
    this.#thread = thread;
    this.update({ comparisonError: undefined });
    this.#comparing = recallFolder(this.#jobId)
      .then(async (earlier) => thread.call("compare", await this.#requestFor(chosen, earlier, false)))
      .then(
        (comparison) => whileCurrent({ comparison }),
        (error: unknown) => whileCurrent({ comparisonError: messageOf(error) }),
      );
    return thread;
  }

  #onProgress(progress: BackupProgress): void {
    const { savedBytes, sentBytes } = progress;
    // A retried upload or a second walk starts its count again, and a bar must not run backwards.
    const doneBytes = Math.max(this.get().running?.doneBytes ?? 0, savedBytes + sentBytes);
    const [{ done, sent }, now] = [this.#meters, systemClock.now()];
    this.#advance({
      progress,
      doneBytes,
      rate: done.add(now, doneBytes),
      uploadRate: sent.add(now, sentBytes),
    });
  }

  #stopThread(): void {
    this.#thread?.stop();
    this.#thread = undefined;
  }

  #advance(changes: Running): void {
    const { running } = this.get();
    if (running) this.update({ running: { ...running, ...changes } });
  }
}
