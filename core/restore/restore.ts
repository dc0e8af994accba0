import { throwIfCancelled } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import { contentKey } from "../format/content.ts";
import type { DirEntry, FileEntry } from "../format/entry.ts";
import { type ByteString, ROOT_PATH, toBase64Url } from "../names.ts";
import type { Placement } from "./destination.ts";
import { type PlanOptions, planRestore } from "./plan.ts";
import { RestoreReport, type RestoreSummary } from "./report.ts";
import type { RemoveStep, RestoreStep, WriteStep } from "./steps.ts";
import { type FileStep, placementOf, type WriteOptions, writeFiles } from "./write-files.ts";

export interface RestoreOptions extends PlanOptions {
  /** Content is fetched in windows of this size, `windows` of them at once. Together they bound the memory. */
  windowBytes?: number;
  windows?: number;
  /** Deletes and clearings that this refuses are skipped: a guard for those that a preview did not show. */
  mayRemove?: (step: RemoveStep) => boolean;
  onProgress?: (progress: { done_entries: number; done_bytes: number }) => void;
}

/** What `runRestore` would do. `onStep` sees each step. */
export async function previewRestore(
  options: PlanOptions,
  onStep?: (step: RestoreStep) => void,
): Promise<RestoreSummary> {
  const report = new RestoreReport();
  for await (const steps of planRestore(options)) {
    for (const step of steps) {
      report.count(step);
      onStep?.(step);
    }
  }
  return report.summary;
}

/** The restore engine. It delivers all that it can; the summary's `problems` list the rest. */
export function runRestore(options: RestoreOptions): Promise<RestoreSummary> {
  return new Restore(options).run();
}

class Restore {
  readonly #options: RestoreOptions;
  readonly #report = new RestoreReport();
  readonly #opened: Placement<DirEntry>[] = [];
  readonly #deletes: RemoveStep[] = [];
  readonly #firstLinks = new Map<string, ByteString>();
  readonly #laterLinks: { step: FileStep; firstPath: ByteString }[] = [];
  /** The folder that could not be opened. Whatever lies at its path may lead outside. */
  #barred: string | undefined;

  constructor(options: RestoreOptions) {
    this.#options = options;
  }

  async run(): Promise<RestoreSummary> {
    const { destination, windowBytes = 16 * 1024 * 1024, windows = 3, onProgress } = this.#options;
    const report = this.#report;
    const { summary } = report;
    const onAdvance = (): void =>
      onProgress?.({
        done_entries: summary.added + summary.replaced + summary.unchanged,
        done_bytes: report.doneBytes,
      });
    const writing: WriteOptions = { ...this.#options, report, windowBytes, windows, onAdvance };
    try {
      await writeFiles(writing, this.#prepare(onAdvance));
      await writeFiles(writing, [await this.#link()]);
      await this.#delete();
    } finally {
      // Last and deepest first: writing into a folder changes its time, and its mode may forbid it.
      for (const folder of this.#opened.reverse())
        await report.attempt(folder.path, () => destination.closeFolder(folder));
    }
    onAdvance();
    return summary;
  }

  /** Carries out the steps that need no content, and passes on those that do. */
  async *#prepare(onAdvance: () => void): AsyncGenerator<FileStep[]> {
    for await (const steps of planRestore(this.#options)) {
      const files: FileStep[] = [];
      // They come right before the entry that needs their place.
      const clearings: RemoveStep[] = [];
      for (const step of steps) {
        if (this.#barred !== undefined && step.path.startsWith(this.#barred)) continue;
        if (isFileWrite(step)) {
          const file = clearings.length > 0 ? this.#withClearing(step, clearings.splice(0)) : step;
          if (!this.#deferLink(file)) files.push(file);
        } else if ("entry" in step) {
          if (clearings.length > 0) await this.#removeAll(clearings);
          await this.#place(step);
        } else if ("message" in step) {
          this.#report.count(step);
          this.#bar(step.path);
        } else {
          (step.action === "delete" ? this.#deletes : clearings).push(step);
        }
      }
      onAdvance();
      yield files;
    }
  }

  #withClearing(step: FileStep, clearings: RemoveStep[]): FileStep {
    return { ...step, makeWay: () => this.#removeAll(clearings) };
  }

  /** Empties the list. */
  async #removeAll(steps: RemoveStep[]): Promise<void> {
    for (const step of steps.splice(0)) await this.#remove(step);
  }

  async #place(step: WriteStep): Promise<void> {
    const { destination } = this.#options;
    const { path, entry, exists } = placementOf(step);
    const isPlaced = await this.#report.attempt(path, async () => {
      if (entry.kind === "dir") {
        await destination.openFolder({ path, entry, exists });
        this.#opened.push({ path, entry, exists });
      } else if (entry.kind === "symlink" && step.action !== "keep") {
        await destination.writeSymlink({ path, entry, exists });
      } else {
        await destination.refresh?.({ path, entry, exists });
      }
    });
    if (isPlaced) this.#report.count(step);
    else if (entry.kind === "dir") this.#bar(path);
    if (isPlaced && entry.kind === "file") this.#deferLink({ ...step, entry }, true);
  }

  #bar(folder: ByteString): void {
    this.#barred = folder === ROOT_PATH ? "" : `${folder}/`;
  }

  /** Whether the file is a further link to one that is restored before it. */
  #deferLink(step: FileStep, isKept = false): boolean {
    const { linkGroup, content } = step.entry;
    if (linkGroup === undefined || !this.#options.destination.writeHardLink) return false;
    // Links of a file that changed during the backup hold different content, and stay apart.
    const key = `${contentKey(content)}/${linkGroup}`;
    const firstPath = this.#firstLinks.get(key);
    if (firstPath === undefined) this.#firstLinks.set(key, step.path);
    else if (!isKept) this.#laterLinks.push({ step, firstPath });
    return firstPath !== undefined;
  }

  /** Makes the hard links, and gives back the files that need their own content after all. */
  async #link(): Promise<FileStep[]> {
    const failed = new Set(this.#report.summary.problems.map((problem) => problem.raw_path));
    const unlinked: FileStep[] = [];
    for (const { step, firstPath } of this.#laterLinks) {
      const isLinked = !failed.has(toBase64Url(firstPath)) && (await this.#tryLink(step, firstPath));
      if (isLinked) this.#report.count(step);
      else unlinked.push(step);
    }
    return unlinked;
  }

  async #tryLink(step: FileStep, firstPath: ByteString): Promise<boolean> {
    await step.makeWay?.();
    try {
      await this.#options.destination.writeHardLink?.(placementOf<FileEntry>(step), firstPath);
      return true;
    } catch (error) {
      if (hasCode(error, "entry_refused")) return false;
      throw error;
    }
  }

  /** Only after a complete restore: what was to be deleted may be the last copy of what failed. */
  async #delete(): Promise<void> {
    const isComplete = this.#report.summary.problems.length === 0;
    for (const step of this.#deletes) {
      throwIfCancelled(this.#options.signal);
      if (isComplete) await this.#remove(step);
      else this.#report.problem(step.path, "skip", "it was not deleted, because the restore is incomplete");
    }
  }

  async #remove(step: RemoveStep): Promise<void> {
    const { destination, mayRemove } = this.#options;
    if (mayRemove?.(step) === false)
      this.#report.problem(step.path, "skip", "it was not deleted, because the preview did not show it");
    else if (await this.#report.attempt(step.path, () => destination.remove(step.path, step.kind)))
      this.#report.count(step);
  }
}

function isFileWrite(step: RestoreStep): step is FileStep {
  return (step.action === "add" || step.action === "replace") && step.entry.kind === "file";
}
