import { type ByteString, baseName, parentPath, ROOT_PATH, toText } from "../../../core/names.ts";
import { problemOf } from "./file-state.ts";
import { ENTRIES_PER_PART, type Folder, type Listed } from "./folder.ts";

const KEPT_HANDLES = 256;

/** A folder behind a directory handle, which any thread can use. */
export class HandleFolder implements Folder {
  readonly #root: FileSystemDirectoryHandle;
  readonly #handles = new Map<ByteString, FileSystemDirectoryHandle>();

  constructor(root: FileSystemDirectoryHandle) {
    this.#root = root;
  }

  async handle(path: ByteString): Promise<FileSystemDirectoryHandle> {
    if (path === ROOT_PATH) return this.#root;
    const handle =
      this.#handles.get(path) ??
      (await (await this.handle(parentPath(path))).getDirectoryHandle(toText(baseName(path))));
    if (this.#handles.size >= KEPT_HANDLES) this.#handles.clear();
    this.#handles.set(path, handle);
    return handle;
  }

  async *list(path: ByteString): AsyncGenerator<Listed[]> {
    let part: Promise<Listed>[] = [];
    for await (const [name, handle] of await this.handle(path)) {
      const item =
        handle.kind === "file" ? handle.getFile().catch(problemOf) : Promise.resolve("folder" as const);
      part.push(item.then((settled) => ({ name, item: settled })));
      if (part.length < ENTRIES_PER_PART) continue;
      yield await Promise.all(part);
      part = [];
    }
    yield await Promise.all(part);
  }

  async open(path: ByteString): Promise<File> {
    const parent = await this.handle(parentPath(path));
    return (await parent.getFileHandle(toText(baseName(path)))).getFile();
  }
}
