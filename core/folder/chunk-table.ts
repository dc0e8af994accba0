/** Two numbers hold the first 104 bits of an id. A false match is caught by the chunk's hash. */
const KEY_DIGITS = 13;
const FIELDS = 3;

/** Where each chunk lies in the payload, in 28 bytes for each time that it is stored. */
export class ChunkTable {
  #records = new Float64Array(1024 * FIELDS);
  #count = 0;
  /** The records by id, then position. */
  #order = new Uint32Array();

  add(id: string, position: number): void {
    if (this.#count * FIELDS === this.#records.length) {
      const larger = new Float64Array(this.#records.length * 2);
      larger.set(this.#records);
      this.#records = larger;
    }
    this.#records.set([...keyOf(id), position], this.#count++ * FIELDS);
  }

  /** Call after the last `add`. */
  sort(): void {
    this.#order = Uint32Array.from({ length: this.#count }, (_, record) => record).sort((left, right) =>
      this.#compare(left, this.#field(right, 0), this.#field(right, 1), this.#field(right, 2)),
    );
  }

  count(id: string): number {
    return this.#firstFrom(id, Number.POSITIVE_INFINITY) - this.#firstFrom(id, 0);
  }

  /**
   * The chunk's first place at or after `near`, so that reads stay together, or the one `skip` places
   * further round. Undefined when it has no more places than `skip`.
   */
  find(id: string, near: number, skip: number): number | undefined {
    const start = this.#firstFrom(id, 0);
    const count = this.#firstFrom(id, Number.POSITIVE_INFINITY) - start;
    if (skip >= count) return undefined;
    const nearest = count === 1 ? 0 : Math.min(count - 1, this.#firstFrom(id, near) - start);
    return this.#field(this.#order[start + ((nearest + skip) % count)] as number, 2);
  }

  #firstFrom(id: string, position: number): number {
    const [first, second] = keyOf(id);
    let [low, high] = [0, this.#order.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#compare(this.#order[middle] as number, first, second, position) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #compare(record: number, first: number, second: number, position: number): number {
    return (
      this.#field(record, 0) - first || this.#field(record, 1) - second || this.#field(record, 2) - position
    );
  }

  #field(record: number, field: number): number {
    return this.#records[record * FIELDS + field] as number;
  }
}

function keyOf(id: string): [number, number] {
  return [
    Number.parseInt(id.slice(0, KEY_DIGITS), 16),
    Number.parseInt(id.slice(KEY_DIGITS, 2 * KEY_DIGITS), 16),
  ];
}
