import { HoldfastError } from "../errors.ts";
import type { ChunkRef } from "../format/content.ts";
import { isSame } from "../patch/diff.ts";
import type { Index } from "../patch/index-text.ts";
import { compareEntries, type IndexEntry } from "../patch/lines.ts";
import { pairSnapshots, type SnapshotIndex, type StoredEntry } from "../patch/snapshot-index.ts";
import { mapGroups, type Paired, pairSorted } from "../patch/streams.ts";
import type { Digests } from "../patch/text.ts";
import { formatCount } from "../units.ts";
import { PieceTable } from "./piece-table.ts";
import type { PieceKind } from "./pieces.ts";

export interface LackOptions {
  index: SnapshotIndex;
  /** Without one, everything is lacking. */
  base?: Index;
  digests: Digests;
  /** Bounds the memory, at about 50 bytes for each. */
  maxPieces?: number;
}

/** The pieces of a snapshot that a base does not have, each once, in the order of the index. */
export class Lack {
  readonly #options: LackOptions;
  /** The pieces of the entries that changed. One that the base has elsewhere gets the size zero. */
  readonly #tables = { meta: new PieceTable("size"), data: new PieceTable("size") };

  private constructor(options: LackOptions) {
    this.#options = options;
  }

  static async find(options: LackOptions): Promise<Lack> {
    const lack = new Lack(options);
    await lack.#collect();
    for await (const entries of options.base?.entries() ?? []) {
      for (const { meta, chunks } of entries) {
        lack.#strike("meta", meta);
        for (const id of chunks) lack.#strike("data", id);
      }
    }
    return lack;
  }

  *pieces(kind: PieceKind): Generator<ChunkRef> {
    const table = this.#tables[kind];
    for (let row = 0; row < table.length; row++) {
      const size = table.get(row, "size");
      if (size > 0) yield { id: table.id(row), size };
    }
  }

  total(kind: PieceKind): { count: number; bytes: number } {
    const table = this.#tables[kind];
    const total = { count: 0, bytes: 0 };
    for (let row = 0; row < table.length; row++) {
      total.count += Math.sign(table.get(row, "size"));
      total.bytes += table.get(row, "size");
    }
    return total;
  }

  /** For each of `pieces("meta")`, the first entry that has it. */
  metaEntries(): AsyncGenerator<StoredEntry[]> {
    const table = this.#tables.meta;
    let next = 0;
    return mapGroups(this.#changed(), (entry) => {
      const row = table.find(entry.meta);
      if (row < next) return [];
      next = row + 1;
      return table.get(row, "size") > 0 ? entry : [];
    });
  }

  async #collect(): Promise<void> {
    const { meta, data } = this.#tables;
    const { maxPieces = Number.POSITIVE_INFINITY } = this.#options;
    for await (const entries of this.#changed()) {
      for (const { meta: id, metaObject, flat } of entries) {
        meta.add(id, { size: metaObject.length });
        if (flat.kind === "file") for (const chunk of flat.chunks) data.add(chunk.id, chunk);
      }
      if (meta.length + data.length > maxPieces) throw tooManyPieces(maxPieces);
    }
  }

  #strike(kind: PieceKind, id: string): void {
    const row = this.#tables[kind].find(id);
    if (row >= 0) this.#tables[kind].set(row, "size", 0);
  }

  #changed(): AsyncIterable<StoredEntry[]> {
    const { index, base, digests } = this.#options;
    if (!base) return index.entries();
    const pairs: AsyncIterable<Paired<IndexEntry, StoredEntry>[]> = base.reader
      ? pairSnapshots(base.reader, index.reader, digests)
      : pairSorted(base.entries(), index.entries(), compareEntries);
    return mapGroups(pairs, ([before, after]) => (!after || (before && isSame(before, after)) ? [] : after));
  }
}

export function tooManyPieces(limit: number): HoldfastError {
  return new HoldfastError(
    "copy_too_large",
    `This takes more than ${formatCount(limit, "piece")}, too many for one request to the hub. Use holdfast export and holdfast import.`,
  );
}
