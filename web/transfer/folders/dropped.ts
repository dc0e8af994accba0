import { PathPatterns } from "../../../core/ignore/patterns.ts";
import { type ByteString, fromText, ROOT_PATH, toText } from "../../../core/names.ts";
import { blindSpotOf } from "./blind-spots.ts";
import { problemOf } from "./file-state.ts";
import type { Folder, Listed } from "./folder.ts";

/** A dropped folder, through the entries API: every browser has it, and it hides fewer names than a handle. */
export class DroppedFolder implements Folder {
  /** Whether a listing so far had a name that a handle would hide. */
  hasHiddenNames = false;
  readonly #root: FileSystemDirectoryEntry;
  readonly #hidden = PathPatterns.of(blindSpotOf("handle", navigator.userAgent).patterns.map(fromText));

  constructor(root: FileSystemDirectoryEntry) {
    this.#root = root;
  }

  async *list(path: ByteString): AsyncGenerator<Listed[]> {
    const folder = path === ROOT_PATH ? this.#root : await this.#find("getDirectory", path);
    const reader = (folder as FileSystemDirectoryEntry).createReader();
    for (;;) {
      const entries = await new Promise<FileSystemEntry[]>((resolve, reject) =>
        reader.readEntries(resolve, reject),
      );
      if (entries.length === 0) return;
      const hidden = this.#hidden.enter(ROOT_PATH);
      this.hasHiddenNames ||= entries.some(
        ({ name }) => name !== "" && hidden.matches(fromText(name), false),
      );
      yield await Promise.all(
        entries.map(async (entry) => ({
          name: entry.name,
          item: entry.isDirectory ? "folder" : await fileOf(entry).catch(problemOf),
        })),
      );
    }
  }

  async open(path: ByteString): Promise<File> {
    return fileOf(await this.#find("getFile", path));
  }

  #find(method: "getFile" | "getDirectory", path: ByteString): Promise<FileSystemEntry> {
    return new Promise((resolve, reject) => this.#root[method](toText(path), {}, resolve, reject));
  }
}

function fileOf(entry: FileSystemEntry): Promise<File> {
  return new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
}
