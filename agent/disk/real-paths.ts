import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";

export function contains(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

export function overlap(left: string, right: string): boolean {
  return contains(left, right) || contains(right, left);
}

/** Where a path leads, or would lead once it is made. Undefined when that cannot be known. */
export function realPathOf(path: string): string | undefined {
  try {
    const real = realpathSync.native(path, "buffer");
    // A name that is not UTF-8 would be garbled into the name of something else.
    return Buffer.from(real.toString()).equals(real) ? real.toString() : undefined;
  } catch {
    const [parent, name] = [dirname(path), basename(path)];
    if (parent === path || name === "..") return undefined;
    const realParent = realPathOf(parent);
    if (realParent === undefined || isLink(join(realParent, name))) return undefined;
    return join(realParent, name);
  }
}

export function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}
