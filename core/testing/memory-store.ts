import { runBackup } from "../backup/backup.ts";
import { concatBytes } from "../bytes.ts";
import { HoldfastError } from "../errors.ts";
import { chunkIdsOf, decodePackTable } from "../format/pack.ts";
import { ChunkReader } from "../read/chunk-reader.ts";
import { SnapshotReader } from "../read/snapshot-reader.ts";
import { streamFile } from "../read/stream-file.ts";
import { TreeCache } from "../read/tree-cache.ts";
import { systemClock } from "../time.ts";
import { MemorySource } from "./memory-source.ts";
import { codec } from "./primitives.ts";

/** Real packs in a map, indexed by their own tables: a sink and a pack store for tests of core alone. */
export class MemoryStore {
  packs = new Map();
  #blockOfChunk = new Map();
  #commits = 0;
  requests = 0;

  constructor(ownCodec = codec) {
    this.codec = ownCodec;
  }

  async lookUp(chunkIds) {
    const { blocks, chunks } = await this.locate(chunkIds);
    return { chunks, blocks: this.#describe(blocks) };
  }

  async hold(blockIds) {
    const blocks = [...new Set(this.#blockOfChunk.values())];
    return this.#describe(blocks.filter(({ id }) => blockIds.includes(id)));
  }

  #describe(blocks) {
    return blocks.map(({ id, rawSize, born }) => ({ id, raw_size: rawSize, age: this.#commits - born }));
  }

  async putPack(hash, bytes) {
    this.packs.set(hash, bytes);
    for (const { chunkIds, ...block } of decodePackTable(bytes, bytes.length)) {
      const placed = { ...block, pack: hash, born: this.#commits };
      for (const id of chunkIdsOf({ chunkIds })) this.#blockOfChunk.set(id, placed);
    }
  }

  async commit() {
    return { run_id: `run-${++this.#commits}`, quality: "good", quality_reason: null };
  }

  async locate(chunkIds) {
    this.requests++;
    const found = chunkIds.map((id) => this.#blockOfChunk.get(id));
    const blocks = [...new Set(found)].filter(Boolean);
    return { blocks, chunks: found.map((block) => (block ? blocks.indexOf(block) : null)) };
  }

  async readPack(hash, offset, length) {
    this.requests++;
    if (!this.packs.has(hash)) throw new HoldfastError("not_found", "The pack was not found.");
    return this.packs.get(hash).slice(offset, offset + length);
  }

  reader(root) {
    return new SnapshotReader(new ChunkReader(this, this.codec, new TreeCache(8 * 1024 * 1024)), root);
  }

  /** Backs up a `MemorySource`, or the tree that describes one. */
  async backUp(tree, options = {}) {
    const source = tree instanceof MemorySource ? tree : new MemorySource(tree);
    source.codec = this.codec;
    const result = await runBackup({ source, sink: this, codec: this.codec, clock: systemClock, ...options });
    return { ...result, reader: this.reader(result.root) };
  }
}

export async function readFile(reader, entry, start, end) {
  const parts = [];
  for await (const part of streamFile(reader, entry, start, end)) parts.push(part);
  return concatBytes(parts);
}

export async function listPaths(reader) {
  const paths = [];
  for await (const placed of reader.walk(await reader.root(), ""))
    paths.push(...placed.map(({ path }) => path));
  return paths;
}
