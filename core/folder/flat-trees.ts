import type { FlatEntry } from "../backup/content-writer.ts";
import { TreeBuilder } from "../backup/tree-builder.ts";
import { damaged } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { buildContent } from "../format/content.ts";
import { type ByteString, joinPath, parentPath, toText } from "../names.ts";
import { checkDepth } from "../read/snapshot-reader.ts";

/** Builds from entries in walk order the very trees that a backup of them makes. */
export class FlatTrees {
  readonly #codec: Codec;
  readonly #onTree: (id: string, bytes: Uint8Array) => void;
  readonly #builder: TreeBuilder;
  readonly #open: ByteString[] = [];

  constructor(codec: Codec, onTree: (id: string, bytes: Uint8Array) => void = () => {}) {
    this.#codec = codec;
    this.#onTree = onTree;
    this.#builder = new TreeBuilder(
      {
        lookUp: async () => new Map(),
        write: async (_kind, [chunk], bytes) => chunk && onTree(chunk.id, bytes),
      },
      codec,
    );
  }

  async add(path: ByteString, entry: FlatEntry): Promise<void> {
    const parent = parentPath(path);
    while (this.#open.length > 1 && this.#open.at(-1) !== parent) await this.#leave();
    const folder = this.#open.at(-1);
    const isInPlace =
      folder === undefined
        ? path === "" && entry.kind === "dir"
        : entry.name !== "" && joinPath(folder, entry.name) === path;
    if (!isInPlace) throw damaged(`The entry ${JSON.stringify(toText(path))} is out of place.`);
    if (entry.kind === "dir") {
      checkDepth(this.#open.length);
      this.#open.push(path);
      this.#builder.enter(entry, entry.extra);
    } else if (entry.kind === "file") {
      this.#builder.add({ ...entry, content: await buildContent(entry.chunks, this.#save) });
    } else {
      this.#builder.add(entry);
    }
  }

  /** The id of the root tree. */
  async finish(): Promise<string> {
    if (this.#open.length === 0) throw damaged("The root folder has no entry.");
    while (this.#open.length > 0) await this.#leave();
    return this.#builder.finish();
  }

  #leave(): Promise<void> {
    return this.#builder.leave(this.#open.pop() as ByteString);
  }

  readonly #save = async (bytes: Uint8Array): Promise<string> => {
    const id = await this.#codec.chunkId(bytes);
    this.#onTree(id, bytes);
    return id;
  };
}
