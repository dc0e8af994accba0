import { chmodSync, mkdirSync, opendirSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { HoldfastError } from "../../core/errors.ts";
import type { DirEntry } from "../../core/format/entry.ts";
import { type ByteString, fromText, ROOT_PATH } from "../../core/names.ts";
import { causeOf, errnoOf } from "./errno.ts";
import { unlockFolder } from "./folders.ts";
import { type DiskPath, diskPath, resolveRoot } from "./paths.ts";

/**
 * The folder that a restore goes into. It takes the snapshot's metadata only if it was missing or
 * empty, so that restoring into /tmp or a home folder does not change whose that is.
 */
export class DestinationRoot {
  /** Absolute, with links resolved. */
  readonly path: ByteString;
  readonly #folder: string;
  #exists = true;
  #takesMetadata = false;
  #formerMode: number | undefined;

  /** Changes nothing. */
  constructor(folder: string) {
    this.#folder = folder;
    this.path = this.#explained(() => this.#resolve(folder));
    if (this.#exists && !statSync(this.location).isDirectory()) throw this.#failure("it is not a folder");
  }

  get location(): DiskPath {
    return diskPath(this.path, ROOT_PATH);
  }

  get exists(): boolean {
    return this.#exists;
  }

  open(entry: DirEntry): void {
    this.#explained(() => {
      if (this.#exists) {
        this.#formerMode = unlockFolder(this.location);
        this.#takesMetadata = isEmpty(this.location);
        return;
      }
      mkdirSync(diskPath(dirname(this.path) as ByteString, ROOT_PATH), { recursive: true });
      // Nearly its real mode at once: after a kill, the next restore finds it filled and leaves it be.
      mkdirSync(this.location, ((entry.mode ?? 0o777) | 0o700) & 0o777);
      this.#exists = true;
      this.#takesMetadata = true;
    });
  }

  /** Whether it is now to get the snapshot's metadata. */
  close(): boolean {
    if (this.#formerMode !== undefined) chmodSync(this.location, this.#formerMode);
    return this.#takesMetadata;
  }

  #resolve(folder: string): ByteString {
    try {
      return resolveRoot(folder);
    } catch (error) {
      const absolute = resolve(folder);
      if (errnoOf(error) !== "ENOENT" || dirname(absolute) === absolute) throw error;
      this.#exists = false;
      return `${this.#resolve(dirname(absolute)).replace(/\/$/, "")}/${fromText(basename(absolute))}` as ByteString;
    }
  }

  #explained<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw this.#failure(errnoOf(error) === "EEXIST" ? "it is a link that leads nowhere" : causeOf(error));
    }
  }

  #failure(cause: string): HoldfastError {
    return new HoldfastError("destination_failed", `Cannot restore into ${this.#folder}: ${cause}.`);
  }
}

/** A freshly made file system counts as empty. */
function isEmpty(path: DiskPath): boolean {
  const listing = opendirSync(path);
  try {
    const first = listing.readSync();
    return first === null || (first.name === "lost+found" && listing.readSync() === null);
  } finally {
    listing.closeSync();
  }
}
