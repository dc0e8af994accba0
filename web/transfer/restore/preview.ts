import { type Paths, PathTally } from "../../../core/backup/preview.ts";
import { mapLimited } from "../../../core/concurrency.ts";
import { hasCode } from "../../../core/errors.ts";
import { type ByteString, parentPath, toBase64Url, toText } from "../../../core/names.ts";
import { type PlanOptions, planRestore, type TreeLevel } from "../../../core/restore/plan.ts";
import type { RestoreProblem } from "../../../core/restore/report.ts";
import type { RestoreStep } from "../../../core/restore/steps.ts";
import type { BrowserDestination } from "./destination.ts";
import { NO_LINKS } from "./names.ts";

const PARALLEL_CHECKS = 32;

type EffectKind = "added" | "replaced" | "deleted";

interface Effects {
  changes: Record<EffectKind, Paths>;
  unchanged: { count: number; bytes: number };
  /** What will not arrive. */
  problems: RestoreProblem[];
}

/** Tree levels 1 to 3: what to do with the entries of the folder that the snapshot lacks. */
export type Choice = "keep" | "replace" | "delete";

export interface RestorePreview extends Record<Choice, Effects> {
  extras: Paths;
}

type Options = Omit<PlanOptions, "treeLevel"> & { destination: BrowserDestination };

/** One walk serves every choice. */
export async function previewIntoFolder(
  options: Options,
  onAdvance: (entries: number) => void,
): Promise<RestorePreview> {
  const previewer = new Previewer(options.destination);
  let entries = 0;
  for await (const steps of planRestore({ ...options, treeLevel: 3 })) {
    await previewer.take(steps);
    entries += steps.length;
    onAdvance(entries);
  }
  const { preview, surplus } = previewer;
  if (levelOf("delete", preview) === 3)
    for (const path of surplus) preview.delete.changes.deleted.add(path, 0);
  return preview;
}

/** A restore that cannot be complete deletes only what stands in the way of an entry. */
export function levelOf(choice: Choice, preview: RestorePreview): TreeLevel {
  if (choice === "keep") return 1;
  return choice === "delete" && preview.delete.problems.length === 0 ? 3 : 2;
}

class Previewer {
  readonly preview = {
    keep: noEffects(),
    replace: noEffects(),
    delete: noEffects(),
    extras: new PathTally(),
  };
  /** The extras that stand in nothing's way. */
  readonly surplus: ByteString[] = [];
  readonly #destination: BrowserDestination;
  readonly #newFolders = new Set<ByteString>();
  /** For each choice, the folder below which nothing arrives. */
  readonly #barred: Partial<Record<Choice, string>> = {};
  /** What must make way for the next entry. */
  #inTheWay: ByteString[] = [];

  constructor(destination: BrowserDestination) {
    this.#destination = destination;
  }

  async take(steps: RestoreStep[]): Promise<void> {
    const cleared = new Set(steps.filter(({ action }) => action === "clear").map(({ path }) => path));
    const refusals = await mapLimited(steps, PARALLEL_CHECKS, (step) => this.#refusalOf(step, cleared));
    for (const [index, step] of steps.entries()) {
      if ("kind" in step) this.preview.extras.add(step.path, 0);
      if (step.action === "clear") {
        this.#inTheWay.push(step.path);
      } else if (step.action === "delete") {
        this.surplus.push(step.path);
      } else {
        const refusal = refusals[index];
        const conflict =
          this.#inTheWay.length > 0 ? "a file or folder of the other kind has its name" : undefined;
        this.#count("keep", step, refusal ?? conflict);
        const inTheWay = this.#inTheWay.splice(0);
        for (const choice of ["replace", "delete"] as const) {
          this.#count(choice, step, refusal);
          // Nothing is deleted for the sake of an entry that will not arrive.
          if (!refusal) for (const path of inTheWay) this.preview[choice].changes.deleted.add(path, 0);
        }
      }
    }
  }

  async #refusalOf(step: RestoreStep, cleared: Set<ByteString>): Promise<string | undefined> {
    if ("message" in step) return step.message;
    if (!("entry" in step) || step.action === "keep") return undefined;
    if (step.entry.kind === "symlink") return NO_LINKS;
    if (step.entry.kind === "dir") this.#newFolders.add(step.path);
    if (step.action === "replace" || cleared.has(step.path)) return undefined;
    try {
      await this.#destination.requireFree(step.path, !this.#newFolders.has(parentPath(step.path)));
      return undefined;
    } catch (error) {
      if (hasCode(error, "entry_refused")) return error.message;
      throw error;
    }
  }

  #count(choice: Choice, step: RestoreStep, refusal: string | undefined): void {
    const { changes, unchanged, problems } = this.preview[choice];
    const { path, action } = step;
    const barred = this.#barred[choice];
    if (barred !== undefined && path.startsWith(barred)) return;
    if (refusal !== undefined) {
      const reason = action === "damaged" ? "damaged" : "skipped";
      problems.push({ path: toText(path), raw_path: toBase64Url(path), reason, message: refusal });
      this.#barred[choice] = `${path}/`;
    } else if ("entry" in step && step.entry.kind === "file") {
      const { size } = step.entry;
      if (action === "keep")
        Object.assign(unchanged, { count: unchanged.count + 1, bytes: unchanged.bytes + size });
      else changes[action === "add" ? "added" : "replaced"].add(path, size);
    }
  }
}

function noEffects(): Effects & { changes: Record<EffectKind, PathTally> } {
  // Nothing is deleted unseen, so that list is whole.
  const changes = {
    added: new PathTally(),
    replaced: new PathTally(),
    deleted: new PathTally(Number.POSITIVE_INFINITY),
  };
  return { changes, unchanged: { count: 0, bytes: 0 }, problems: [] };
}
