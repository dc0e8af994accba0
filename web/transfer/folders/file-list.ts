import { slices } from "../../../core/concurrency.ts";
import {
  type ByteString,
  baseName,
  fromText,
  joinPath,
  parentPath,
  ROOT_PATH,
  toText,
} from "../../../core/names.ts";
import { systemClock } from "../../../core/time.ts";
import { problemOf } from "./file-state.ts";
import { ENTRIES_PER_PART, type Folder, type Listed } from "./folder.ts";

/** The files of a `webkitdirectory` input. Each stays as it was when it was first looked at. */
export class FileListFolder implements Folder {
  readonly name: string;
  readonly #folders = new Map<ByteString, Listed[]>([[ROOT_PATH, []]]);
  readonly #files = new Map<ByteString, File>();

  /** Touches no file's size or time, since each costs the page a wait for the disk. */
  constructor(files: readonly File[]) {
    this.name = files[0]?.webkitRelativePath.split("/")[0] ?? "";
    for (const file of files) {
      // The path has a slash where the name has a backslash, so the name is cut off by its length.
      const folder = file.webkitRelativePath.slice(this.name.length + 1, -file.name.length - 1);
      this.#listing(fromText(folder)).push({ name: file.name, item: file });
      this.#files.set(joinPath(fromText(folder), fromText(file.name)), file);
    }
  }

  async *list(path: ByteString): AsyncGenerator<Listed[]> {
    for (const part of slices(this.#folders.get(path) ?? [], ENTRIES_PER_PART))
      yield Promise.all(part.map(checked));
  }

  async open(path: ByteString): Promise<File> {
    const file = this.#files.get(path);
    if (file) return file;
    throw new DOMException("", "NotFoundError");
  }

  #listing(path: ByteString): Listed[] {
    let listing = this.#folders.get(path);
    if (!listing) {
      listing = [];
      this.#folders.set(path, listing);
      this.#listing(parentPath(path)).push({ name: toText(baseName(path)), item: "folder" });
    }
    return listing;
  }
}

const JUST_NOW_MS = 2000;

/** A file that the browser cannot look at shows as empty and modified just now, and must not be stored so. */
async function checked(listed: Listed): Promise<Listed> {
  const { name, item } = listed;
  if (!(item instanceof File) || item.size > 0) return listed;
  if (Math.abs(systemClock.now() - item.lastModified) > JUST_NOW_MS) return listed;
  return item.arrayBuffer().then(
    () => listed,
    (error: unknown) => ({ name, item: problemOf(error) }),
  );
}
