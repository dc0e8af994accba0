import { toHex, writeHex } from "../bytes.ts";
import { CHUNK_ID_BYTES } from "../format/content.ts";
import { randomBytes } from "../ids.ts";

const WORDS = CHUNK_ID_BYTES / 4;

/** Hashes in the order of their adding, each with some numbers, in a fifth of a Map's memory. */
export class PieceTable<Column extends string> {
  length = 0;
  readonly #columns: readonly Column[];
  #ids = new Int32Array(256 * WORDS);
  #values: Float64Array;
  /** Open addressing: a row's number plus one, or zero. */
  #slots = new Uint32Array(512);
  readonly #key = new Int32Array(WORDS);
  readonly #keyBytes = new Uint8Array(this.#key.buffer);
  /** An index can name any hashes, also ones chosen to collide. */
  readonly #seed = new Int32Array(randomBytes(4).buffer)[0] as number;

  constructor(...columns: Column[]) {
    this.#columns = columns;
    this.#values = new Float64Array(256 * columns.length);
  }

  /** Its row, or -1. */
  find(id: string): number {
    return (this.#slots[this.#slotOf(id)] as number) - 1;
  }

  /** Does nothing for a hash that is there. Numbers that are not given are zero. */
  add(id: string, values: Partial<Record<Column, number>> = {}): void {
    if (this.length * WORDS === this.#ids.length) this.#grow();
    const slot = this.#slotOf(id);
    if (this.#slots[slot] !== 0) return;
    const row = this.length++;
    this.#slots[slot] = this.length;
    this.#ids.set(this.#key, row * WORDS);
    for (const column of this.#columns) this.set(row, column, values[column] ?? 0);
  }

  id(row: number): string {
    return toHex(new Uint8Array(this.#ids.buffer, row * CHUNK_ID_BYTES, CHUNK_ID_BYTES));
  }

  /** Zero for the row -1. */
  get(row: number, column: Column): number {
    return this.#values[row * this.#columns.length + this.#columns.indexOf(column)] ?? 0;
  }

  set(row: number, column: Column, value: number): void {
    this.#values[row * this.#columns.length + this.#columns.indexOf(column)] = value;
  }

  #slotOf(id: string): number {
    writeHex(id, this.#keyBytes, 0);
    return this.#probe();
  }

  /** The slot that holds the key, or the free one where it would go. */
  #probe(): number {
    const [key, ids, mask] = [this.#key, this.#ids, this.#slots.length - 1];
    let hash = this.#seed;
    for (const word of key) {
      hash = Math.imul(hash ^ word, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const start = ((this.#slots[slot] as number) - 1) * WORDS;
      if (start < 0 || key.every((word, at) => word === ids[start + at])) return slot;
    }
  }

  #grow(): void {
    const [ids, values] = [this.#ids, this.#values];
    this.#ids = new Int32Array(ids.length * 2);
    this.#ids.set(ids);
    this.#values = new Float64Array(values.length * 2);
    this.#values.set(values);
    this.#slots = new Uint32Array(this.#slots.length * 2);
    for (let row = 0; row < this.length; row++) {
      this.#key.set(ids.subarray(row * WORDS, (row + 1) * WORDS));
      this.#slots[this.#probe()] = row + 1;
    }
  }
}
