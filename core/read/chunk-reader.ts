import { slices } from "../concurrency.ts";
import { damaged, messageOf } from "../errors.ts";
import type { Codec, ExtractRequest } from "../format/codec.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import { MAX_BLOCK_RAW_BYTES } from "../format/limits.ts";
import { fetchBlocks, locateAll, NOT_IN_INDEX, type PackStore } from "./block-fetcher.ts";
import type { ChunkData, ChunkFailures, ChunkSource, PlannedRead } from "./chunk-source.ts";
import { fetchAhead } from "./read-ahead.ts";
import type { TreeCache } from "./tree-cache.ts";

const FLAWED_BLOCKS_AT_ONCE = 4;

/** Reads a `chunked_v1` copy. */
export class ChunkReader implements ChunkSource {
  readonly #store: PackStore;
  readonly #codec: Codec;
  readonly #trees: TreeCache;

  constructor(store: PackStore, codec: Codec, trees: TreeCache) {
    this.#store = store;
    this.#codec = codec;
    this.#trees = trees;
  }

  async readData(chunks: readonly ChunkRef[]): Promise<ChunkData> {
    const places = new Map<string, (ChunkRef & { offset: number })[]>();
    const failures = new Map<string, string>();
    let total = 0;
    for (const { id, size } of chunks) {
      const earlier = places.get(id);
      if (earlier) earlier.push({ id, size, offset: total });
      else places.set(id, [{ id, size, offset: total }]);
      total += size;
    }
    let output: ExtractRequest["output"] = total;
    for await (const round of fetchBlocks(this.#store, places.keys(), Math.max(total, MAX_BLOCK_RAW_BYTES))) {
      for (const { chunkIds, message } of round.failures)
        for (const id of chunkIds) failures.set(id, message);
      const blocks = round.blocks.map(({ bytes, chunkIds }) => ({
        bytes,
        wanted: chunkIds.flatMap((id) => places.get(id) ?? []),
      }));
      const extracted = await this.#codec.extractChunks({ blocks, output });
      output = extracted.output;
      if (extracted.failures.length === 0) continue;
      const packs = new Map(round.blocks.flatMap(({ chunkIds, pack }) => chunkIds.map((id) => [id, pack])));
      for (const { id, message } of extracted.failures)
        failures.set(id, `${message} It lies in the pack ${packs.get(id)}.`);
    }
    return { data: typeof output === "number" ? new Uint8Array(output) : output, failures };
  }

  readAhead(groups: readonly (readonly ChunkRef[])[]): PlannedRead[] {
    const takers = fetchAhead(this.#store, groups);
    return groups.map((chunks, index) => async () => {
      const blocks = await takers[index]?.();
      const extracted = blocks && (await this.#codec.extractChunks({ blocks, output: totalSize(chunks) }));
      // Whatever went wrong, `readData` finds a way round it or names it.
      if (extracted?.failures.length !== 0) return this.readData(chunks);
      return { data: extracted.output, failures: new Map() };
    });
  }

  /** What lies in a flawed block is read, since only some of that may be lost. */
  async findMissing(chunks: readonly ChunkRef[]): Promise<ChunkFailures> {
    const byId = new Map(chunks.map((chunk) => [chunk.id, chunk]));
    const { blocks, unknown } = await locateAll(this.#store, [...byId.keys()]);
    const failures: ChunkFailures = new Map(unknown.map((id) => [id, NOT_IN_INDEX]));
    for (const flawed of slices(
      blocks.filter((block) => block.is_flawed),
      FLAWED_BLOCKS_AT_ONCE,
    )) {
      const read = await this.readData(
        flawed.flatMap(({ chunkIds }) => chunkIds.flatMap((id) => byId.get(id) ?? [])),
      );
      for (const [id, message] of read.failures) failures.set(id, message);
    }
    return failures;
  }

  async readTree(id: string, soon: () => string[] = () => []): Promise<Uint8Array> {
    const chunk = this.#trees.get(id) ?? (await this.#fetchTrees(id, soon()));
    if ((await this.#codec.chunkId(chunk)) !== id)
      throw damaged(`The tree ${id} is damaged: its content does not match its id.`);
    return chunk;
  }

  async #fetchTrees(id: string, soon: string[]): Promise<Uint8Array> {
    const ids = [id, ...soon.filter((other) => !this.#trees.get(other))];
    let chunk: Uint8Array | undefined;
    let cause = "Its block does not hold it.";
    for await (const { blocks, failures } of fetchBlocks(this.#store, ids, MAX_BLOCK_RAW_BYTES)) {
      cause = failures.find((failure) => failure.chunkIds.includes(id))?.message ?? cause;
      for (const block of blocks) {
        try {
          // A copy, so that a block stored raw does not keep its whole request alive.
          const chunks = await this.#codec.openBlock(new Uint8Array(block.bytes));
          if (block.chunkIds.includes(id)) chunk = chunks.get(id);
          this.#trees.add(chunks);
        } catch (error) {
          if (block.chunkIds.includes(id)) cause = `${messageOf(error)} It lies in the pack ${block.pack}.`;
        }
      }
    }
    if (!chunk) throw damaged(`The tree ${id} cannot be read. ${cause}`);
    return chunk;
  }
}
