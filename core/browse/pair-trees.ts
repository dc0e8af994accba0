import type { ChunkRef } from "../format/content.ts";
import type { DirEntry, Entry, TreeEntry } from "../format/entry.ts";
import { type ByteString, comparePaths, joinPath } from "../names.ts";
import { checkDepth, nameToward, type SnapshotReader } from "../read/snapshot-reader.ts";
import { WORK_PER_TREE } from "./work.ts";

/** What two snapshots hold at one path. What a backup could not read counts as absent. */
export interface Pair {
  path: ByteString;
  before: Entry | undefined;
  after: Entry | undefined;
}

/** A pair, and the work done since the one before it. `stored` is both sides with the unreadable. */
export type PairStep = Pair & { work: number; stored: [TreeEntry | undefined, TreeEntry | undefined] };

export interface PairOptions {
  /** Without one, the earlier side must be absent. */
  before: SnapshotReader | undefined;
  after: SnapshotReader;
  /** Only the paths that follow this one. */
  behind?: ByteString | undefined;
  /** How to treat a folder. `changed`, the default, passes over the parts that both sides share. */
  visit?: (folder: Pair) => "all" | "changed" | "none";
}

/** Walks below `top` in both snapshots at once, each folder before its contents. */
export function pairTrees(top: Pair, options: PairOptions): AsyncGenerator<PairStep[]> {
  return pairFolder(top, options, { work: 0 }, 0);
}

interface Meter {
  work: number;
}

async function* pairFolder(
  folder: Pair,
  options: PairOptions,
  meter: Meter,
  depth: number,
): AsyncGenerator<PairStep[]> {
  checkDepth(depth);
  const visit = options.visit?.(folder) ?? "changed";
  if (visit === "none") return;
  const { behind } = options;
  let [older, newer] = await Promise.all([
    pagesOf(options.before, folder.before),
    pagesOf(options.after, folder.after),
  ]);
  // Names are unique, so the entries of a shared page are on no other page of either side.
  if (visit === "changed") [older, newer] = [without(older, newer), without(newer, older)];
  const from = nameToward(folder.path, behind);
  const left = new EntryQueue(options.before, older, from, meter);
  const right = new EntryQueue(options.after, newer, from, meter);

  let steps: PairStep[] = [];
  for (;;) {
    if (left.isDrained || right.isDrained) {
      yield steps;
      steps = [];
      await Promise.all([left.fill(), right.fill()]);
    }
    const [first, second] = [left.head?.name, right.head?.name];
    const name = first === undefined || (second !== undefined && second < first) ? second : first;
    if (name === undefined) break;
    const stored: PairStep["stored"] = [left.take(name), right.take(name)];
    const [before, after] = stored.map((entry) => (entry?.kind === "unreadable" ? undefined : entry));
    const pair = { path: joinPath(folder.path, name), before, after };
    if (behind === undefined || comparePaths(pair.path, behind) > 0) {
      steps.push({ ...pair, stored, work: meter.work + 1 });
      meter.work = 0;
    }
    if (pair.before?.kind !== "dir" && pair.after?.kind !== "dir") continue;
    yield steps;
    steps = [];
    yield* pairFolder(pair, options, meter, depth + 1);
  }
  yield steps;
}

async function pagesOf(reader: SnapshotReader | undefined, entry: Entry | undefined): Promise<ChunkRef[]> {
  return reader && entry?.kind === "dir" ? reader.allChunks(entry.content) : [];
}

function without(pages: ChunkRef[], others: ChunkRef[]): ChunkRef[] {
  const shared = new Set(others.map((page) => page.id));
  return pages.filter((page) => !shared.has(page.id));
}

/** One side of a folder, a page at a time. */
class EntryQueue {
  readonly #meter: Meter;
  #pages: AsyncGenerator<TreeEntry[]> | undefined;
  #page: TreeEntry[] = [];
  #index = 0;

  constructor(
    reader: SnapshotReader | undefined,
    chunks: ChunkRef[],
    from: ByteString | undefined,
    meter: Meter,
  ) {
    const folder: DirEntry = { kind: "dir", name: "" as ByteString, size: 0, content: { depth: 0, chunks } };
    this.#pages = chunks.length > 0 ? reader?.pages(folder, { from }) : undefined;
    this.#meter = meter;
  }

  get head(): TreeEntry | undefined {
    return this.#page[this.#index];
  }

  /** The page is used up, and another may follow. */
  get isDrained(): boolean {
    return this.head === undefined && this.#pages !== undefined;
  }

  async fill(): Promise<void> {
    if (!this.isDrained) return;
    const next = await this.#pages?.next();
    this.#page = next?.value ?? [];
    this.#index = 0;
    if (next?.done) this.#pages = undefined;
    else this.#meter.work += WORK_PER_TREE;
  }

  take(name: ByteString): TreeEntry | undefined {
    const { head } = this;
    if (head?.name !== name) return undefined;
    this.#index++;
    return head;
  }
}
