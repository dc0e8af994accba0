import {
  closeSync,
  ftruncateSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import { throwIfCancelled } from "../../core/concurrency.ts";
import { type ByteString, joinPath, ROOT_PATH } from "../../core/names.ts";
import { creationMode, setMetadata } from "../disk/metadata.ts";
import { writeSparsely } from "../disk/new-file.ts";
import { Pacer } from "../disk/pacer.ts";
import { type DiskPath, diskPath } from "../disk/paths.ts";
import { diskFailure, shownPath } from "./failure.ts";
import { isClosedLostAndFound } from "./lost-and-found.ts";
import { prune } from "./prune.ts";
import type { ScratchFile } from "./scratch-file.ts";
import type { Staged, StagedFile, StagedFolder } from "./staged-tree.ts";

/**
 * Makes the volume equal to what was staged. Every entry is created exclusively, under its own name:
 * nothing is written through a link, and no temporary file is left by a job that is killed.
 */
export class Mirror {
  readonly #root: ByteString;
  readonly #staging: ScratchFile;
  readonly #signal: AbortSignal | undefined;
  readonly #pacer = new Pacer();
  readonly #firstPaths = new Map<StagedFile, ByteString>();
  /** Children before their parents. */
  readonly #folders: [ByteString, StagedFolder][] = [];

  constructor(root: ByteString, staging: ScratchFile, signal: AbortSignal | undefined) {
    this.#root = root;
    this.#staging = staging;
    this.#signal = signal;
  }

  async run(tree: StagedFolder): Promise<void> {
    await prune(this.#root, tree, this.#signal);
    await this.#write(ROOT_PATH, tree, true);
    // Last, since a hard link may need to reach into a folder that ends up closed.
    for (const [path, folder] of this.#folders) {
      await this.#pace();
      try {
        setMetadata(diskPath(this.#root, path), folder);
      } catch (error) {
        throw diskFailure(`set the mode and time of ${shownPath(path)}`, error);
      }
    }
  }

  async #write(path: ByteString, entry: Staged, exists: boolean): Promise<void> {
    await this.#pace();
    const location = diskPath(this.#root, path);
    try {
      if (entry.kind === "dir") await this.#writeFolder(path, entry, exists);
      else if (entry.kind === "symlink") {
        symlinkSync(Buffer.from(entry.target, "latin1"), location);
        setMetadata(location, entry);
      } else if (entry.kind === "file") {
        if (exists) unlinkSync(location);
        const first = this.#firstPaths.get(entry);
        if (first !== undefined) return linkSync(diskPath(this.#root, first), location);
        await this.#writeFile(location, entry);
        this.#firstPaths.set(entry, path);
      }
    } catch (error) {
      throw diskFailure(`write ${shownPath(path)} to the volume`, error);
    }
  }

  async #writeFolder(path: ByteString, folder: StagedFolder, exists: boolean): Promise<void> {
    const location = diskPath(this.#root, path);
    if (exists && folder.children.size === 0 && isClosedLostAndFound(this.#root, path)) return;
    if (!exists) mkdirSync(location, creationMode(folder));
    const present = new Set(exists ? readdirSync(location, "latin1") : []);
    for (const [name, child] of folder.children)
      await this.#write(joinPath(path, name), child, present.has(name));
    this.#folders.push([path, folder]);
  }

  async #writeFile(location: DiskPath, file: StagedFile): Promise<void> {
    const fd = openSync(location, "wx", creationMode(file));
    try {
      for (let { offset, position, length } of file.extents) {
        for (const part of this.#staging.read(position, length)) {
          writeSparsely(fd, offset, part);
          offset += part.length;
          await this.#pace();
        }
      }
      // It may end in a hole.
      ftruncateSync(fd, file.size);
      setMetadata(fd, file);
    } finally {
      closeSync(fd);
    }
  }

  async #pace(): Promise<void> {
    await this.#pacer.pause();
    throwIfCancelled(this.#signal);
  }
}
