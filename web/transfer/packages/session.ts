import { hasCode, messageOf } from "../../../core/errors.ts";
import { queryClient } from "../../api/client.ts";
import { keyFor, onLock } from "../../keys/keyring.ts";
import { toast, toastError } from "../../ui/toast.tsx";
import { keepingTabOpen } from "../keep-open.ts";
import { Store } from "../store.ts";
import { Thread } from "../threads/rpc.ts";
import type { ImportMethods, ImportProgress, ImportReport, ImportSettings } from "./import.worker.ts";
import type { PackageSource } from "./sources.ts";

const LOCK_NAME = "holdfast import";
/** Long enough for a dry run to give its lease back. */
const WIND_DOWN_MS = 10_000;

export type ImportStep =
  | { kind: "choosing" }
  | { kind: "working"; isDryRun: boolean; progress?: ImportProgress; isCancelling?: boolean }
  | { kind: "previewed" | "done"; report: ImportReport }
  | { kind: "incomplete" | "failed"; message: string }
  | { kind: "cancelled" };

export interface ImportState {
  sources: PackageSource[];
  settings: ImportSettings;
  step: ImportStep;
  /** Why requests are being retried. */
  trouble?: string | null;
}

const DEFAULTS: ImportSettings = { subfolder: "", treeLevel: 1, objectLevel: undefined };

const sessions = new Map<string, ImportSession>();

onLock((jobId) => sessions.get(jobId)?.clear());

/** One for each job, for as long as the tab lives. */
export function importSession(jobId: string): ImportSession {
  const session = sessions.get(jobId) ?? new ImportSession(jobId);
  sessions.set(jobId, session);
  return session;
}

export class ImportSession extends Store<ImportState> {
  readonly #jobId: string;
  #thread: Thread<ImportMethods> | undefined;

  constructor(jobId: string) {
    super({ sources: [], settings: DEFAULTS, step: { kind: "choosing" } });
    this.#jobId = jobId;
  }

  add(more: PackageSource[]): void {
    if (more.length > 0) this.#choose([...this.get().sources, ...more]);
  }

  remove(source: PackageSource): void {
    this.#choose(this.get().sources.filter((other) => other !== source));
  }

  clear(): void {
    this.#choose([]);
  }

  /** A dry run holds only for the settings that it was made with. */
  configure(changes: Partial<ImportSettings>): void {
    const { settings, step } = this.get();
    if (this.#isImporting) return;
    if (step.kind !== "incomplete") this.#end({ kind: "choosing" });
    this.update({ settings: { ...settings, ...changes } });
  }

  dryRun(): void {
    if (!this.#isImporting) void this.#run(undefined);
  }

  /** Does what the dry run showed. */
  async import(): Promise<void> {
    const { step: before } = this.get();
    if (before.kind !== "previewed") return;
    const running = this.#run(before.report);
    await keepingTabOpen(LOCK_NAME, () => running);
    void queryClient.invalidateQueries();
    const { step } = this.get();
    if (this.isWatched) return;
    if (step.kind === "done") toast("The import is complete.");
    else if ("message" in step) toastError(`The import failed. ${step.message}`);
  }

  cancel(): void {
    if (!this.#isImporting) return void this.#end({ kind: "choosing" });
    // Only the thread knows whether the snapshot was committed first.
    this.#advance({ isCancelling: true });
    this.#thread?.call("cancel").catch(() => {});
  }

  get #isImporting(): boolean {
    const { step } = this.get();
    return step.kind === "working" && !step.isDryRun;
  }

  #choose(sources: PackageSource[]): void {
    if (this.#isImporting) return;
    this.#end({ kind: "choosing" });
    this.update({ sources });
    if (sources.length > 0) this.dryRun();
  }

  async #run(shown: ImportReport | undefined): Promise<void> {
    this.#end({ kind: "working", isDryRun: !shown });
    const isCurrent = (): boolean => this.#thread === thread;
    const thread: Thread<ImportMethods> = new Thread(
      new Worker(new URL("./import.worker.ts", import.meta.url), { type: "module" }),
      {
        onProgress: (progress: ImportProgress) => isCurrent() && this.#advance({ progress }),
        onTrouble: (trouble: string | null) => isCurrent() && this.update({ trouble }),
      },
    );
    this.#thread = thread;
    const { sources, settings } = this.get();
    const request = {
      ...settings,
      jobId: this.#jobId,
      sources,
      shown: shown && { ontoRunId: shown.ontoRunId },
    };
    const start = async (): Promise<ImportReport> =>
      thread.call("run", { ...request, key: keyFor(this.#jobId) });
    const step = await start().then(
      (report): ImportStep => ({ kind: shown ? "done" : "previewed", report }),
      stepOfFailure,
    );
    if (!isCurrent()) return;
    this.#end(step);
    if (step.kind === "done") this.update({ sources: [], settings: DEFAULTS });
  }

  #end(step: ImportStep): void {
    const thread = this.#thread;
    this.#thread = undefined;
    thread?.call("cancel").catch(() => {});
    if (thread) setTimeout(() => thread.stop(), WIND_DOWN_MS);
    this.update({ step, trouble: null });
  }

  #advance(changes: { progress?: ImportProgress; isCancelling?: boolean }): void {
    const { step } = this.get();
    if (step.kind === "working") this.update({ step: { ...step, ...changes } });
  }
}

function stepOfFailure(error: unknown): ImportStep {
  if (hasCode(error, "cancelled")) return { kind: "cancelled" };
  return { kind: hasCode(error, "pieces_missing") ? "incomplete" : "failed", message: messageOf(error) };
}
