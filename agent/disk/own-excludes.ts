import { existsSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { literalPattern } from "../../core/ignore/patterns.ts";
import { contains, realPathOf } from "./real-paths.ts";

/** Patterns that keep these files and folders of the command's own out of a backup of `source`. */
export function excludesFor(source: string, paths: string[]): string[] {
  const root = realPathOf(resolve(source));
  return paths.flatMap((given) => {
    const path = existsSync(given) ? realPathOf(resolve(given)) : undefined;
    if (root === undefined || path === undefined) return [];
    if (contains(path, root)) return ["*"];
    return contains(root, path) ? literalPattern(relative(root, path).replaceAll(sep, "/")) : [];
  });
}
