import type { ExcludedBy } from "../api/schemas/runs.ts";
import type { Extra } from "../format/entry.ts";
import { literalPattern, type PathPatterns } from "../ignore/patterns.ts";
import type { IgnoreRules } from "../ignore/rules.ts";
import { type ByteString, joinPath } from "../names.ts";
import type { Annotations } from "./annotations.ts";
import type { SourceEntry } from "./source.ts";
import type { UnchangedFiles } from "./unchanged.ts";

/** What a backup leaves out of its source, and what it adds to the entries. */
export interface SelectionOptions {
  /** Gitignore patterns, relative to the source's root. */
  excludes?: readonly string[];
  /** The text of an `ignores.json`. */
  rules?: string | null;
  annotations?: Annotations;
}

export interface Selected {
  kept: SourceEntry[];
  excluded: ExcludedBy;
  /** Patterns for the entries that their metadata left out, which a restore could not tell otherwise. */
  expired: ByteString[];
}

export class Selection {
  readonly #rules: IgnoreRules | undefined;
  readonly #annotations: Annotations | undefined;

  private constructor(rules: IgnoreRules | undefined, annotations: Annotations | undefined) {
    this.#rules = rules;
    this.#annotations = annotations;
  }

  static async of({ rules, annotations }: SelectionOptions): Promise<Selection> {
    if (!rules) return new Selection(undefined, annotations);
    // Loaded late, with a regex engine and a table of media types: most backups do without.
    const { IgnoreRules } = await import("../ignore/rules.ts");
    return new Selection(new IgnoreRules(rules), annotations);
  }

  /** A folder that is left out counts as one entry, since nothing inside it is looked at. */
  select(folder: ByteString, listing: SourceEntry[], patterns: PathPatterns): Selected {
    const selected: Selected = { kept: [], excluded: {}, expired: [] };
    for (const entry of listing) {
      const path = joinPath(folder, entry.name);
      const isFolder = entry.kind === "dir";
      let rule = patterns.matches(path, isFolder) ? "patterns" : this.#rules?.ruleFor(path, isFolder);
      if (!rule && this.#rules?.isExpired(this.#annotations?.get(path)?.meta)) {
        rule = "ignoreExpi";
        selected.expired.push(literalPattern(entry.name));
      }
      if (!rule) selected.kept.push(entry);
      else
        addExcluded(selected.excluded, {
          [rule]: { entries: 1, bytes: entry.kind === "file" ? entry.size : 0 },
        });
    }
    return selected;
  }

  /** Whether every one of them goes into the tree just as the cache has it. */
  keepsAll(folder: ByteString, files: UnchangedFiles, patterns: PathPatterns): boolean {
    if (patterns.isEmpty && !this.#rules && !this.#annotations) return true;
    return !files.some((name) => {
      const path = joinPath(folder, name);
      return (
        patterns.matches(path, false) ||
        Boolean(this.#rules?.ruleFor(path, false) || this.#annotations?.has(path))
      );
    });
  }

  annotationOf(path: ByteString): Extra | undefined {
    const annotation = this.#annotations?.get(path);
    if (annotation?.meta === undefined || !this.#rules) return annotation;
    return { ...annotation, meta: this.#rules.withoutIgnoredKeys(annotation.meta) };
  }
}

export function addExcluded(total: ExcludedBy, more: ExcludedBy): void {
  for (const [rule, { entries, bytes }] of Object.entries(more)) {
    total[rule] = {
      entries: (total[rule]?.entries ?? 0) + entries,
      bytes: (total[rule]?.bytes ?? 0) + bytes,
    };
  }
}
