import { realpathSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";

/** Patterns that keep these files and folders of the command's own out of a backup of `source`. */
export function excludesFor(source: string, paths: string[]): string[] {
  const root = realPath(source);
  return paths.flatMap((given) => {
    const path = realPath(given);
    if (root === undefined || path === undefined) return [];
    if (isWithin(path, root)) return ["*"];
    if (!isWithin(root, path)) return [];
    return `/${relative(root, path)
      .replaceAll(sep, "/")
      .replace(/[\\*?[\]]/g, "\\$&")}`;
  });
}

function isWithin(outer: string, inner: string): boolean {
  const path = relative(outer, inner);
  return path.split(sep)[0] !== ".." && !isAbsolute(path);
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}
