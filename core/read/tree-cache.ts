/**
 * Decoded tree blocks, kept whole because a folder's neighbours are read next. Readers of one job's
 * snapshots may share it, and with it the trees that they have in common.
 */
export class TreeCache {
  readonly #capacity: number;
  /** Oldest first. */
  readonly #blocks: { ids: string[]; bytes: number }[] = [];
  readonly #chunks = new Map<string, Uint8Array>();
  #bytes = 0;

  constructor(capacityBytes: number) {
    this.#capacity = capacityBytes;
  }

  /** Not yet checked against its id. */
  get(id: string): Uint8Array | undefined {
    return this.#chunks.get(id);
  }

  add(block: Map<string, Uint8Array>): void {
    let bytes = 0;
    for (const [id, chunk] of block) {
      this.#chunks.set(id, chunk);
      bytes += chunk.length;
    }
    this.#blocks.push({ ids: [...block.keys()], bytes });
    this.#bytes += bytes;
    while (this.#bytes > this.#capacity) {
      const oldest = this.#blocks.shift();
      if (!oldest) return;
      for (const id of oldest.ids) this.#chunks.delete(id);
      this.#bytes -= oldest.bytes;
    }
  }
}
