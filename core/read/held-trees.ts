import { damaged } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { ChunkFailures, ChunkSource } from "./chunk-source.ts";
import { SnapshotReader } from "./snapshot-reader.ts";

export type DataSource = Pick<ChunkSource, "readData" | "findMissing">;

const allLost = (chunks: readonly ChunkRef[]): ChunkFailures =>
  new Map(chunks.map(({ id }) => [id, "Only the snapshot's trees are here."]));

const NO_DATA: DataSource = {
  readData: async (chunks) => ({ data: new Uint8Array(totalSize(chunks)), failures: allLost(chunks) }),
  findMissing: async (chunks) => allLost(chunks),
};

/** The trees of a snapshot that was put together in memory. */
export class HeldTrees {
  readonly #trees = new Map<string, Uint8Array>();

  /** A copy, since a page's buffer is often many times its size. */
  readonly add = (id: string, bytes: Uint8Array): void => void this.#trees.set(id, bytes.slice());

  reader(rootId: string, data: DataSource = NO_DATA): SnapshotReader {
    const source: ChunkSource = {
      readData: (chunks) => data.readData(chunks),
      findMissing: (chunks) => data.findMissing(chunks),
      readTree: async (id) => {
        const tree = this.#trees.get(id);
        if (!tree) throw damaged(`The tree ${id} is not part of this snapshot.`);
        return tree;
      },
    };
    return new SnapshotReader(source, rootId);
  }
}
