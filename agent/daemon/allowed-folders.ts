import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { HoldfastError } from "../../core/errors.ts";
import { quoted } from "../../core/stores/keys.ts";
import { storeFailure } from "../../core/stores/store.ts";

/**
 * The folders that the hub may have this agent touch. Each check gives the real path, which the
 * caller must use in place of the one that the hub named.
 */
export class AllowedFolders {
  /** Resolved once, so that nothing written later can make one of them lead elsewhere. */
  readonly roots: string[];
  readonly #own: string[];

  /** `ownPaths` are the agent's configuration, which the hub must never be able to write. */
  constructor(folders: string[], ownPaths: string[]) {
    this.roots = folders.map((folder) => {
      const real = realPathOf(resolve(folder));
      if (real !== undefined) return real;
      throw new HoldfastError("usage", `--allow ${quoted(folder)} is a link that cannot be followed.`);
    });
    this.#own = ownPaths.flatMap((path) => placesOf(resolve(path)));
  }

  forReading(path: string): string {
    const real = isAbsolute(path) && !path.includes("\0") ? realPathOf(path) : undefined;
    if (real !== undefined && this.roots.some((root) => contains(root, real))) return real;
    throw storeFailure(
      "config",
      `The agent may not touch ${quoted(path)}: it does not lead to a folder under those given by --allow ` +
        `(${this.roots.map(quoted).join(", ")}).`,
    );
  }

  /** With `inside`, only that folder in it will be written. */
  forWriting(path: string, inside = ""): string {
    const real = this.forReading(path);
    if (!this.#own.some((own) => overlap(own, join(real, inside)))) return real;
    throw storeFailure(
      "config",
      `The agent does not write to ${quoted(path)}, whatever --allow says: its own configuration or hooks ` +
        "file is there. Choose another folder.",
    );
  }
}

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

/** Where a path leads, and where each link on the way lies, since replacing one would redirect it. */
function placesOf(path: string): string[] {
  const places = [realPathOf(path) ?? path];
  for (let step = path; step !== dirname(step); step = dirname(step)) {
    if (isLink(step)) places.push(join(realPathOf(dirname(step)) ?? dirname(step), basename(step)));
  }
  return places;
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}
