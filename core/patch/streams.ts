// Streams here carry arrays of items, since an await for each item would cost more than the work.

export type Groups<Item> = AsyncIterable<Item[]> | Iterable<Item[]>;

/** At least one side is there. */
export type Paired<Left, Right = Left> = [Left | undefined, Right | undefined];

export async function* mapGroups<Item, Result>(
  groups: Groups<Item>,
  map: (item: Item) => Result | Result[],
): AsyncGenerator<Result[]> {
  for await (const items of groups) yield items.flatMap(map);
}

/** Pairs the equal items of two sorted streams, holding one group of each. */
export async function* pairSorted<Left, Right>(
  leftGroups: Groups<Left>,
  rightGroups: Groups<Right>,
  compare: (left: Left, right: Right) => number,
): AsyncGenerator<Paired<Left, Right>[]> {
  const [left, right] = [new Cursor(leftGroups), new Cursor(rightGroups)];
  try {
    for (;;) {
      await left.fill();
      await right.fill();
      if (left.head === undefined && right.head === undefined) return;
      const pairs: Paired<Left, Right>[] = [];
      while (!left.isDrained && !right.isDrained) {
        const [first, second] = [left.head, right.head];
        const order = first === undefined ? 1 : second === undefined ? -1 : compare(first, second);
        pairs.push([order <= 0 ? left.take() : undefined, order >= 0 ? right.take() : undefined]);
      }
      yield pairs;
    }
  } finally {
    await Promise.all([left.close(), right.close()]);
  }
}

class Cursor<Item> {
  readonly #groups: AsyncIterator<Item[]> | Iterator<Item[]>;
  #items: Item[] = [];
  #at = 0;
  #isDone = false;

  constructor(groups: Groups<Item>) {
    this.#groups =
      Symbol.asyncIterator in groups ? groups[Symbol.asyncIterator]() : groups[Symbol.iterator]();
  }

  get head(): Item | undefined {
    return this.#items[this.#at];
  }

  /** The group is used up, and another may follow. */
  get isDrained(): boolean {
    return this.#at === this.#items.length && !this.#isDone;
  }

  async fill(): Promise<void> {
    while (this.isDrained) {
      const next = await this.#groups.next();
      this.#isDone = next.done === true;
      this.#items = next.done ? [] : next.value;
      this.#at = 0;
    }
  }

  take(): Item | undefined {
    return this.#items[this.#at++];
  }

  async close(): Promise<void> {
    await this.#groups.return?.();
  }
}
