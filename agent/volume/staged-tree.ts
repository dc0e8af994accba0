import type { Metadata } from "../../core/format/entry.ts";
import { type ByteString, splitPath } from "../../core/names.ts";
import { shownPath, volumeFailure } from "./failure.ts";
import type { Contents } from "./job.ts";

const MAX_NAME_BYTES = 255;
export const MAX_PATH_BYTES = process.platform === "linux" ? 4095 : 1023;

/** A stretch of a file's data, and where it lies in the staging file. */
export interface Extent {
  offset: number;
  length: number;
  position: number;
}

export type StagedFolder = Metadata & { kind: "dir"; children: Map<ByteString, Staged> };
/** Hard links are one object under several names. */
export type StagedFile = Metadata & { kind: "file"; size: number; extents: Extent[] };
type StagedLink = Metadata & { kind: "symlink"; target: ByteString };
/** A device or a FIFO is remembered only because a hard link may name it. */
export type Staged = StagedFolder | StagedFile | StagedLink | { kind: "special" };

/**
 * What an archive holds. No name from the archive reaches a disk before it has been checked here, so
 * whatever is in this tree lies inside the volume and below real folders.
 */
export class StagedTree {
  readonly root: StagedFolder = { kind: "dir", children: new Map() };
  longestPath = "" as ByteString;

  /** A later entry replaces an earlier one, as in an archive that was appended to. */
  add(path: ByteString, entry: Staged): void {
    const names = checkedNames(path);
    const normal = names.join("/") as ByteString;
    if (normal.length > this.longestPath.length) this.longestPath = normal;
    if (entry.kind === "symlink" && !isPossibleTarget(entry.target))
      throw refusal(path, "is a link with an impossible target");
    const name = names.pop();
    const parent = this.#makeFolders(names, path);
    const earlier = name === undefined ? this.root : parent.children.get(name);
    if (earlier?.kind === "dir" && entry.kind === "dir")
      Object.assign(earlier, entry, { children: earlier.children });
    else if (name === undefined || (earlier?.kind === "dir" && earlier.children.size > 0))
      throw refusal(path, "would replace a folder");
    else parent.children.set(name, entry);
  }

  addHardLink(path: ByteString, target: ByteString): void {
    let found: Staged | undefined = this.root;
    for (const name of checkedNames(target))
      found = found?.kind === "dir" ? found.children.get(name) : undefined;
    if (!found || found.kind === "dir")
      throw refusal(path, `is a hard link to ${shownPath(target)}, which is no earlier file`);
    this.add(path, found);
  }

  contents(): Contents {
    const contents: Contents = { files: 0, folders: 0, bytes: 0 };
    const pending = [this.root];
    for (let folder = pending.pop(); folder; folder = pending.pop()) {
      for (const child of folder.children.values()) {
        if (child.kind === "dir") {
          contents.folders++;
          pending.push(child);
        } else if (child.kind === "file") {
          contents.files++;
          contents.bytes += child.size;
        }
      }
    }
    return contents;
  }

  #makeFolders(names: ByteString[], path: ByteString): StagedFolder {
    let folder = this.root;
    for (const name of names) {
      const next: Staged = folder.children.get(name) ?? { kind: "dir", children: new Map() };
      if (next.kind !== "dir")
        throw refusal(
          path,
          `would be written through the ${next.kind === "symlink" ? "link" : "file"} ${shownPath(name)}`,
        );
      folder.children.set(name, next);
      folder = next;
    }
    return folder;
  }
}

function checkedNames(path: ByteString): ByteString[] {
  if (path.startsWith("/")) throw refusal(path, "is an absolute path");
  if (path.length > MAX_PATH_BYTES)
    throw refusal(`${path.slice(0, 200)}...` as ByteString, "is too long a path");
  const names = splitPath(path);
  if (names.includes(".." as ByteString)) throw refusal(path, "has .. in its path");
  const impossible = process.platform === "win32" ? /[\0\\:]|[. ]$/ : /\0/;
  if (names.some((name) => name.length > MAX_NAME_BYTES || impossible.test(name)))
    throw refusal(path, "has a name that this system cannot store");
  return names;
}

function isPossibleTarget(target: ByteString): boolean {
  return target !== "" && target.length <= MAX_PATH_BYTES && !target.includes("\0");
}

export function refusal(path: ByteString, cause: string): Error {
  return volumeFailure("TAR_EXTRACT_FAILED", `The archive was refused: ${shownPath(path)} ${cause}.`);
}
