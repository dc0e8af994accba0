import { readBatch } from "../backup/read-batch.ts";
import { fromText } from "../names.ts";
import { codec } from "./primitives.ts";

let writes = 0;

/**
 * A folder in memory. Paths are byte strings. A value is a file's content (text or bytes), or
 * `{ dir: true }`, `{ link: target }` or `{ content, ...fields of the source entry }`.
 */
export class MemorySource {
  #folders = new Map([["", new Map()]]);
  /** The paths read so far, once for each request. */
  reads = [];
  /** Runs before each read, to force a change at that moment. */
  beforeRead = (_path) => {};

  codec = codec;

  get keyId() {
    return this.codec.key?.id;
  }

  constructor(tree = {}) {
    for (const [path, value] of Object.entries(tree)) this.set(path, value);
  }

  set(path, value) {
    const { content, dir, link, ...fields } =
      typeof value === "string" || value instanceof Uint8Array ? { content: value } : value;
    const [parent, name] = split(path);
    if (!this.#folders.has(parent)) this.set(parent, { dir: true });
    const common = { name, mode: dir ? 0o755 : 0o644, mtime: { seconds: 1_700_000_000, nanos: 0 } };
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    let entry = { kind: "file", size: bytes?.length, stamp: fromText(`write ${++writes}`) };
    if (dir) entry = { kind: "dir" };
    if (link !== undefined) entry = { kind: "symlink", target: link };
    if (dir && !this.#folders.has(path)) this.#folders.set(path, new Map());
    this.#folders.get(parent).set(name, { entry: { ...common, ...entry, ...fields }, bytes });
  }

  delete(path) {
    const [parent, name] = split(path);
    this.#folders.get(parent).delete(name);
  }

  /** Every file's content by its path. */
  files(folder = "") {
    return new Map(
      [...this.#folders.get(folder)].flatMap(([name, { entry, bytes }]) => {
        const path = folder === "" ? name : `${folder}/${name}`;
        if (entry.kind === "dir") return [...this.files(path)];
        return entry.kind === "file" ? [[path, bytes]] : [];
      }),
    );
  }

  async root() {
    return { mode: 0o755 };
  }

  async list(path) {
    return [...this.#folders.get(path).values()].map(({ entry }) => ({ ...entry }));
  }

  read(requests, onCut) {
    const readInto = ({ path, offset }, target) => {
      this.reads.push(path);
      const problem = this.beforeRead(path);
      if (problem?.kind) return problem;
      const [parent, name] = split(path);
      const file = this.#folders.get(parent).get(name);
      if (!file) return { kind: "vanished", message: "it is gone" };
      const part = file.bytes.subarray(offset, offset + target.length);
      target.set(part);
      const { size, stamp, mtime, isFresh } = file.entry;
      return { kind: "read", length: part.length, state: { size, stamp, mtime, isFresh } };
    };
    return readBatch(requests, readInto, this.codec, { onCut });
  }
}

function split(path) {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

export function memoryCache() {
  const storage = {
    bytes: undefined,
    load: async () => storage.bytes,
    async save(parts) {
      const gathered = [];
      for await (const part of parts) gathered.push(part.slice());
      storage.bytes = Buffer.concat(gathered);
    },
  };
  return storage;
}
