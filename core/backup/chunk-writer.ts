import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { slices } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { BlockBuilder, type BlockKind } from "../format/block.ts";
import type { ChunkRef } from "../format/content.ts";
import type { BlockUse } from "./block-usage.ts";
import type { PackUploader } from "./pack-uploader.ts";
import type { Sink } from "./sink.ts";

/** Chunks that the sink has, with their blocks. */
export type StoredChunks = ReadonlyMap<string, BlockUse>;

/** More than can be on their way to the sink, which knows the older ones. */
const REMEMBERED_CHUNKS = 150_000;

/** Stores each chunk once, and keeps account of the blocks that the snapshot needs. */
export class ChunkWriter {
  readonly #sink: Sink;
  readonly #uploader: PackUploader;
  readonly #avoided: ReadonlySet<string>;
  readonly #blocks = new Map<string, BlockUse>();
  readonly #open: Partial<Record<BlockKind, { builder: BlockBuilder; use: BlockUse }>> = {};
  #recent = new Map<string, BlockUse>();
  #earlier = new Map<string, BlockUse>();

  /** Chunks in the `avoided` blocks count as new. */
  constructor(sink: Sink, uploader: PackUploader, avoided: ReadonlySet<string>) {
    this.#sink = sink;
    this.#uploader = uploader;
    this.#avoided = avoided;
  }

  async lookUp(chunks: Iterable<ChunkRef>): Promise<StoredChunks> {
    const stored = new Map<string, BlockUse>();
    const unknown = new Set<string>();
    for (const { id } of chunks) {
      const written = this.#written(id);
      if (written) stored.set(id, written);
      else unknown.add(id);
    }
    for (const ids of slices([...unknown], MAX_CHUNKS_PER_REQUEST)) {
      const answer = await this.#sink.lookUp(ids);
      if (answer.chunks.length !== ids.length)
        throw new HoldfastError("not_a_hub", "The hub's answer about stored chunks is incomplete.");
      const blocks = answer.blocks.map(({ id, raw_size, age }) =>
        this.#avoided.has(id) ? undefined : this.#accountOf(id, raw_size, age),
      );
      for (const [index, id] of ids.entries()) {
        const block = blocks[answer.chunks[index] ?? -1];
        if (block) stored.set(id, block);
      }
    }
    return stored;
  }

  /** Uses chunks without their content, if every one of them is stored. */
  reuse(chunks: readonly ChunkRef[], stored: StoredChunks): boolean {
    if (!chunks.every((chunk) => stored.has(chunk.id))) return false;
    for (const chunk of chunks) (stored.get(chunk.id) as BlockUse).usedBytes += chunk.size;
    return true;
  }

  /** Uses chunks that lie end to end in `data`, storing the new ones. Call `release` after. */
  async write(
    kind: BlockKind,
    chunks: readonly ChunkRef[],
    data: Uint8Array,
    stored: StoredChunks,
  ): Promise<void> {
    let offset = 0;
    for (const { id, size } of chunks) {
      const block =
        this.#written(id) ?? stored.get(id) ?? this.#add(kind, id, data.subarray(offset, offset + size));
      block.usedBytes += size;
      offset += size;
      if (this.#open[kind]?.builder.isFull) await this.#close(kind);
    }
  }

  /** Frees a buffer that was passed to `write`. */
  release(data: Uint8Array): void {
    this.#open.data?.builder.detach(data.buffer);
    this.#uploader.free(data);
  }

  /** Resolves, with the blocks in use, when everything is stored. */
  async finish(): Promise<BlockUse[]> {
    await this.#close("data");
    await this.#close("tree");
    await this.#uploader.finish();
    return [...this.#blocks.values()].filter((block) => block.usedBytes > 0);
  }

  #written(id: string): BlockUse | undefined {
    return this.#recent.get(id) ?? this.#earlier.get(id);
  }

  #accountOf(id: string, rawSize: number, age: number): BlockUse {
    const use = this.#blocks.get(id) ?? { id, rawSize, age, usedBytes: 0 };
    this.#blocks.set(id, use);
    return use;
  }

  #add(kind: BlockKind, id: string, bytes: Uint8Array): BlockUse {
    let open = this.#open[kind];
    if (!open) {
      const builder = new BlockBuilder(kind);
      open = { builder, use: this.#accountOf(builder.id, 0, 0) };
      this.#open[kind] = open;
    }
    open.builder.add(id, bytes);
    open.use.rawSize = open.builder.rawSize;
    if (this.#recent.size >= REMEMBERED_CHUNKS) [this.#earlier, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(id, open.use);
    return open.use;
  }

  async #close(kind: BlockKind): Promise<void> {
    const open = this.#open[kind];
    this.#open[kind] = undefined;
    if (open) await this.#uploader.add(open.builder);
  }
}
