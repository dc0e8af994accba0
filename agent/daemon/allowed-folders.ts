import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { HoldfastError } from "../../core/errors.ts";
import { quoted } from "../../core/stores/keys.ts";
import { storeFailure } from "../../core/stores/store.ts";
import { contains, isLink, overlap, realPathOf } from "../disk/real-paths.ts";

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

/** Where a path leads, and where each link on the way lies, since replacing one would redirect it. */
function placesOf(path: string): string[] {
  const places = [realPathOf(path) ?? path];
  for (let step = path; step !== dirname(step); step = dirname(step)) {
    if (isLink(step)) places.push(join(realPathOf(dirname(step)) ?? dirname(step), basename(step)));
  }
  return places;
}
