import { randomUUID } from "node:crypto";
import { lstatSync, renameSync, unlinkSync } from "node:fs";
import { type ByteString, baseName, joinPath, parentPath } from "../../core/names.ts";
import { nameConflict, refusal } from "./errno.ts";
import { type DiskPath, diskPath } from "./paths.ts";
import { isUnsafeOnWindows } from "./windows-names.ts";

export interface Spot {
  path: ByteString;
  exists: boolean;
}

export function checkedPath(root: ByteString, path: ByteString): DiskPath {
  if (process.platform === "win32" && isUnsafeOnWindows(baseName(path)))
    throw refusal("Windows does not allow its name");
  return diskPath(root, path);
}

/**
 * Where an entry is made before it takes its name. What it replaces stays whole until then, and
 * nothing is written through a link of either kind.
 */
export class Staging {
  /** Must be created exclusively. */
  readonly location: DiskPath;
  readonly #final: DiskPath;
  readonly #replaces: boolean;

  /** A new entry that is made in one go needs no other name; one that `isSlow` does. */
  constructor(root: ByteString, { path, exists }: Spot, isSlow = false) {
    this.#final = checkedPath(root, path);
    this.#replaces = exists;
    this.location =
      exists || isSlow
        ? diskPath(root, joinPath(parentPath(path), `.holdfast-${randomUUID()}.tmp` as ByteString))
        : this.#final;
  }

  commit(): void {
    if (this.location === this.#final) return;
    if (!this.#replaces && lstatSync(this.#final, { throwIfNoEntry: false })) throw nameConflict();
    renameSync(this.location, this.#final);
  }

  /** Only after the entry was created: before that, the name may be another's. */
  discard(): void {
    try {
      unlinkSync(this.location);
    } catch {
      // The failure that led here is the one to report.
    }
  }
}
