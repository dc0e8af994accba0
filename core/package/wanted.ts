import { throwIfCancelled } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import { type ByteString, ROOT_PATH } from "../names.ts";
import type { Index } from "../patch/index-text.ts";
import { encodeMeta } from "../patch/meta.ts";
import { pairSnapshots, type StoredEntry } from "../patch/snapshot-index.ts";
import type { Digests } from "../patch/text.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { tooManyPieces } from "./lack.ts";
import { PieceTable } from "./piece-table.ts";
import { PIECE_KINDS, type PieceKind, type PieceSource } from "./pieces.ts";
import { beforePlacing } from "./subfolder.ts";

export interface WantedOptions {
  digests: Digests;
  /** What the job has, newest first. Only as many are opened as it takes. */
  snapshots?: AsyncIterable<SnapshotReader> | Iterable<SnapshotReader>;
  /** Where earlier packages of the same series were put. */
  under?: ByteString;
  maxPieces?: number;
  signal?: AbortSignal;
  onMeta?: (id: string, bytes: Uint8Array) => void;
}

/** The pieces that an index names and that did not come with it, and which of them the job has. */
export class Wanted {
  missing = 0;
  readonly #options: WantedOptions;
  /** A size of zero means that it was not found. */
  readonly #tables = { meta: new PieceTable("size", "holder"), data: new PieceTable("size", "holder") };
  readonly #holders: SnapshotReader[] = [];

  private constructor(options: WantedOptions) {
    this.#options = options;
  }

  static async find(index: Index, given: PieceSource | undefined, options: WantedOptions): Promise<Wanted> {
    const { maxPieces = Number.POSITIVE_INFINITY } = options;
    const wanted = new Wanted(options);
    const { meta, data } = wanted.#tables;
    for await (const entries of index.entries()) {
      for (const entry of entries) {
        if (!given?.sizeOf("meta", entry.meta)) meta.add(entry.meta);
        for (const id of entry.chunks) if (!given?.sizeOf("data", id)) data.add(id);
      }
      wanted.missing = meta.length + data.length;
      if (wanted.missing > maxPieces) throw tooManyPieces(maxPieces);
    }
    if (wanted.missing > 0) await wanted.#search();
    return wanted;
  }

  /** A chunk that was found, with a snapshot that has it. */
  chunk(id: string): { size: number; holder: SnapshotReader | undefined } {
    const { data } = this.#tables;
    const row = data.find(id);
    return { size: data.get(row, "size"), holder: this.#holders[data.get(row, "holder") - 1] };
  }

  /** Those from number `start` up to `end`. */
  *missingPieces(start: number, end: number): Generator<{ kind: PieceKind; id: string }> {
    let number = 0;
    for (const kind of PIECE_KINDS) {
      const table = this.#tables[kind];
      for (let row = 0; row < table.length && number < end; row++)
        if (table.get(row, "size") === 0 && number++ >= start) yield { kind, id: table.id(row) };
    }
  }

  /** Of each older snapshot, only what differs from the one after it is read. */
  async #search(): Promise<void> {
    const { snapshots = [], digests, signal } = this.#options;
    let searched: SnapshotReader | undefined;
    for await (const reader of snapshots) {
      try {
        for await (const pairs of pairSnapshots(searched, reader, digests)) {
          throwIfCancelled(signal);
          for (const [, entry] of pairs) if (entry) await this.#take(reader, entry);
          if (this.missing === 0) return;
        }
        searched = reader;
      } catch (error) {
        if (!hasCode(error, "snapshot_gone", "data_damaged", "copy_too_large")) throw error;
        // Either of the two may be at fault.
        searched = undefined;
      }
    }
  }

  async #take(reader: SnapshotReader, { path, flat, meta, metaObject }: StoredEntry): Promise<void> {
    const { under = ROOT_PATH, digests, onMeta } = this.#options;
    if (this.#found("meta", meta, metaObject.length, reader)) onMeta?.(meta, metaObject);
    if (flat.kind === "file") for (const { id, size } of flat.chunks) this.#found("data", id, size, reader);
    const original = beforePlacing(under, path, flat);
    if (original === flat) return;
    const bytes = encodeMeta(original);
    const id = await digests.sha256(bytes);
    if (this.#found("meta", id, bytes.length, reader)) onMeta?.(id, bytes);
  }

  #found(kind: PieceKind, id: string, size: number, reader: SnapshotReader): boolean {
    const table = this.#tables[kind];
    const row = table.find(id);
    if (row < 0 || table.get(row, "size") > 0) return false;
    if (this.#holders.at(-1) !== reader) this.#holders.push(reader);
    table.set(row, "size", size);
    table.set(row, "holder", this.#holders.length);
    this.missing--;
    return true;
  }
}
