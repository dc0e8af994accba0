import { MAX_BLOCKS_PER_REQUEST, MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import type { HeldBlock } from "../api/schemas/transfer.ts";
import { slices } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { BlockBuilder, type BlockKind } from "../format/block.ts";
import type { ChunkRef } from "../format/content.ts";
import type { BlockUse } from "./block-usage.ts";
import type { PackUploader } from "./pack-uploader.ts";
import type { Sink } from "./sink.ts";

export interface KnownChunk extends ChunkRef {
  /** A block that it was put in. Blocks never change, so the chunk is stored if that one still is. */
  block?: string;
}

export interface EarlierBlocks {
  /** Chunks in these count as new. */
  avoided?: ReadonlySet<string>;
  /** Those that known chunks will name. Asking for them at once spares a lookup of each chunk. */
  expected?: readonly string[];
}

/** Chunks that the sink has, with their blocks. */
export type StoredChunks = ReadonlyMap<string, BlockUse>;

/** The sink knows the older ones. Only tiny chunks are on their way in such numbers, and a twin costs little. */
const REMEMBERED_CHUNKS = 65_000;

/**
 * Stores each chunk once, and keeps account of the blocks that the snapshot needs. It notes on each
 * chunk that it uses the block in which that lies.
 */
export class ChunkWriter {
  readonly #sink: Sink;
  readonly #uploader: PackUploader;
  readonly #earlierBlocks: EarlierBlocks;
  /** The expected blocks that the sink has confirmed. */
  readonly #held = new Map<string | undefined, BlockUse>();
  readonly #holding: Promise<void>;
  #isSinkEmpty = false;
  /** The sink has named a block, or this writer has forgotten chunks that it wrote. */
  #knowsLessThanSink = false;
  readonly #blocks = new Map<string, BlockUse>();
  readonly #open: Partial<Record<BlockKind, { builder: BlockBuilder; use: BlockUse }>> = {};
  #recent = new Map<string, BlockUse>();
  #earlier = new Map<string, BlockUse>();

  constructor(sink: Sink, uploader: PackUploader, earlierBlocks: EarlierBlocks = {}) {
    this.#sink = sink;
    this.#uploader = uploader;
    this.#earlierBlocks = earlierBlocks;
    this.#holding = this.#holdExpected();
    // Its failure is reported by the first lookup.
    this.#holding.catch(() => {});
  }

  /** Whether the chunk is known to be stored, so that it needs no lookup. */
  isHeld(chunk: Pick<KnownChunk, "block">): boolean {
    return this.#held.has(chunk.block);
  }

  async areHeld(blocks: readonly string[]): Promise<boolean> {
    await this.#holding;
    return blocks.every((block) => this.#held.has(block));
  }

  /** For a chunk in a block that is held. */
  countHeld(size: number, block: string): void {
    const use = this.#held.get(block);
    if (!use) throw new HoldfastError("internal", `The block ${block} is used without being held.`);
    use.usedBytes += size;
  }

  async lookUp(chunks: Iterable<KnownChunk>): Promise<StoredChunks> {
    await this.#holding;
    const stored = new Map<string, BlockUse>();
    const unknown = new Set<string>();
    const isWorthAsking = !this.#isSinkEmpty || this.#knowsLessThanSink;
    for (const chunk of chunks) {
      if (this.isHeld(chunk)) continue;
      const { id } = chunk;
      const written = this.#written(id);
      if (written) stored.set(id, written);
      else if (isWorthAsking) unknown.add(id);
    }
    for (const ids of slices([...unknown], MAX_CHUNKS_PER_REQUEST)) {
      const answer = await this.#sink.lookUp(ids);
      if (answer.chunks.length !== ids.length)
        throw new HoldfastError("not_a_hub", "The hub's answer about stored chunks is incomplete.");
      this.#isSinkEmpty ||= answer.is_empty === true;
      const blocks = answer.blocks.map((block) => this.#admit(block));
      for (const [index, id] of ids.entries()) {
        const block = blocks[answer.chunks[index] ?? -1];
        if (block) stored.set(id, block);
      }
    }
    return stored;
  }

  /** Uses chunks without their content, if every one of them is stored. */
  reuse(chunks: readonly KnownChunk[], stored: StoredChunks): boolean {
    if (!chunks.every((chunk) => this.isHeld(chunk) || stored.has(chunk.id))) return false;
    for (const chunk of chunks)
      noteUse(chunk, (this.#held.get(chunk.block) ?? stored.get(chunk.id)) as BlockUse);
    return true;
  }

  /** Uses chunks that lie end to end in `data`, storing the new ones. Call `release` after. */
  async write(
    kind: BlockKind,
    chunks: readonly KnownChunk[],
    data: Uint8Array,
    stored: StoredChunks,
  ): Promise<void> {
    let offset = 0;
    for (const chunk of chunks) {
      this.#use(kind, chunk, data, offset, stored);
      offset += chunk.size;
      if (this.#open[kind]?.builder.isFull) await this.#close(kind);
    }
  }

  /** Like `write` for one chunk of data at `start`, unless that would have to wait. */
  writeAtOnce(chunk: KnownChunk, data: Uint8Array, start: number, stored: StoredChunks): boolean {
    if (!this.#open.data?.builder.hasRoomFor(chunk.size)) return false;
    this.#use("data", chunk, data, start, stored);
    return true;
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

  async #holdExpected(): Promise<void> {
    for (const ids of slices(this.#earlierBlocks.expected ?? [], MAX_BLOCKS_PER_REQUEST)) {
      for (const block of await this.#sink.hold(ids)) {
        const account = this.#admit(block);
        if (account) this.#held.set(block.id, account);
      }
    }
  }

  #admit({ id, raw_size, age }: HeldBlock): BlockUse | undefined {
    this.#knowsLessThanSink = true;
    return this.#earlierBlocks.avoided?.has(id) ? undefined : this.#accountOf(id, raw_size, age);
  }

  #written(id: string): BlockUse | undefined {
    return this.#recent.get(id) ?? this.#earlier.get(id);
  }

  #accountOf(id: string, rawSize: number, age: number): BlockUse {
    const use = this.#blocks.get(id) ?? { id, rawSize, age, usedBytes: 0 };
    this.#blocks.set(id, use);
    return use;
  }

  #use(kind: BlockKind, chunk: KnownChunk, data: Uint8Array, start: number, stored: StoredChunks): void {
    const { id, size } = chunk;
    const block =
      this.#held.get(chunk.block) ??
      this.#written(id) ??
      stored.get(id) ??
      this.#add(kind, id, data.subarray(start, start + size));
    noteUse(chunk, block);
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
    if (this.#recent.size >= REMEMBERED_CHUNKS) {
      this.#knowsLessThanSink ||= this.#earlier.size > 0;
      [this.#earlier, this.#recent] = [this.#recent, new Map()];
    }
    this.#recent.set(id, open.use);
    return open.use;
  }

  async #close(kind: BlockKind): Promise<void> {
    const open = this.#open[kind];
    this.#open[kind] = undefined;
    if (open) await this.#uploader.add(open.builder);
  }
}

function noteUse(chunk: KnownChunk, block: BlockUse): void {
  block.usedBytes += chunk.size;
  chunk.block = block.id;
}
