import type { Extra } from "../format/entry.ts";
import { type ByteString, ROOT_PATH } from "../names.ts";
import { PathPatterns } from "./patterns.ts";
import { IgnoreRules } from "./rules.ts";

type Test = (path: ByteString, isFolder: boolean) => boolean;

/** What a snapshot's backup never looked at, as its folders record it. Mirroring must spare all of it. */
export class Unseen {
  readonly #patterns: PathPatterns;
  readonly #tests: Test[];

  private constructor(patterns: PathPatterns, tests: Test[]) {
    this.#patterns = patterns;
    this.#tests = tests;
  }

  static atRoot(extra: Extra | undefined): Unseen {
    return new Unseen(PathPatterns.of(extra?.excludes ?? []), []).enter(ROOT_PATH, extra);
  }

  enter(folder: ByteString, extra: Extra | undefined): Unseen {
    const tests = [...this.#tests];
    if (extra?.hides_folders) tests.push((_, isFolder) => isFolder);
    if (typeof extra?.rules === "string") {
      const rules = new IgnoreRules(extra.rules);
      const start = folder === ROOT_PATH ? 0 : folder.length + 1;
      tests.push((path, isFolder) => rules.ruleFor(path.slice(start) as ByteString, isFolder) !== undefined);
    }
    return new Unseen(this.#patterns.enter(folder, extra?.ignore), tests);
  }

  matches(path: ByteString, isFolder: boolean): boolean {
    return this.#patterns.matches(path, isFolder) || this.#tests.some((test) => test(path, isFolder));
  }
}
