import { HoldfastError } from "../errors.ts";
import { parentPath } from "../names.ts";
import { runRestore } from "../restore/restore.ts";
import { primitives } from "./primitives.ts";

/** A destination in memory: `entries` maps a path to `{ kind, bytes?, target? }`. */
export class MemoryDestination {
  entries = new Map([["", { kind: "dir" }]]);
  /** The paths written, in order. */
  writes = [];
  #fold;

  /** `fold` merges names, as a destination that ignores case does. */
  constructor(tree = {}, fold = (path) => path) {
    this.#fold = fold;
    for (const [path, value] of Object.entries(tree)) {
      for (let up = parentPath(path); up !== ""; up = parentPath(up)) this.entries.set(up, { kind: "dir" });
      this.entries.set(
        path,
        typeof value === "string" ? { kind: "file", bytes: new TextEncoder().encode(value) } : value,
      );
    }
  }

  files() {
    return new Map(
      [...this.entries].filter(([, { kind }]) => kind === "file").map(([path, { bytes }]) => [path, bytes]),
    );
  }

  texts() {
    return Object.fromEntries(
      [...this.files()].map(([path, bytes]) => [path, new TextDecoder().decode(bytes)]),
    );
  }

  async list(folder) {
    return [...this.entries]
      .filter(([path]) => path !== "" && parentPath(path) === folder)
      .map(([path, { kind, bytes, target }]) => ({
        name: path.split("/").at(-1),
        kind,
        size: bytes?.length ?? 0,
        target,
      }));
  }

  async compare(files) {
    return files.map(({ path, chunks }) => {
      let end = 0;
      return chunks.every(({ id, size }) => {
        end += size;
        return primitives.sha256(this.entries.get(path).bytes.subarray(end - size, end)) === id;
      });
    });
  }

  async openFolder(folder) {
    if (!folder.exists) this.#put(folder, { kind: "dir" });
  }

  async closeFolder() {}

  async writeFiles(files, data) {
    return files.map((file) => {
      try {
        this.#put(file, { kind: "file", bytes: data.slice(file.start, file.start + file.entry.size) });
        return null;
      } catch (error) {
        if (error.code !== "entry_refused") throw error;
        return error.message;
      }
    });
  }

  async createFile(file) {
    const bytes = new Uint8Array(file.entry.size);
    return {
      write: async (offset, data) => bytes.set(data, offset),
      finish: async () => this.#put(file, { kind: "file", bytes }),
      abort: async () => {},
    };
  }

  async writeSymlink(link) {
    this.#put(link, { kind: "symlink", target: link.entry.target });
  }

  async writeHardLink(file, firstPath) {
    this.#put(file, this.entries.get(firstPath));
  }

  async remove(path) {
    if ((await this.list(path)).length > 0) throw new HoldfastError("entry_refused", "it is not empty");
    this.entries.delete(path);
  }

  #put({ path, exists }, entry) {
    if (this.entries.get(parentPath(path))?.kind !== "dir")
      throw new Error(`${path} was written through something that is no folder`);
    const folded = this.#fold(path);
    const isTaken =
      folded === path && this.#fold("A") === "A"
        ? this.entries.has(path)
        : [...this.entries.keys()].some((other) => this.#fold(other) === folded);
    if (!exists && isTaken) throw new HoldfastError("entry_refused", "the name is taken");
    this.entries.set(path, entry);
    this.writes.push(path);
  }
}

/** Every file of a snapshot as a hash by its path, for comparing with `hashes(source.files())`. */
export async function restoredHashes(reader) {
  const destination = new MemoryDestination();
  const { problems } = await runRestore({ reader, destination });
  if (problems.length > 0) throw new Error(`The restore had problems: ${JSON.stringify(problems)}`);
  return hashes(destination.files());
}

export function hashes(files) {
  return Object.fromEntries([...files].map(([path, bytes]) => [path, primitives.sha256(bytes)]));
}
