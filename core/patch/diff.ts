import { type Index, nameOfIndex } from "./index-text.ts";
import { compareEntries, type IndexEntry, linesOf, sameHashes } from "./lines.ts";
import type { Edit, Patch } from "./patch-text.ts";
import { pairSnapshots } from "./snapshot-index.ts";
import { mapGroups, type Paired, pairSorted } from "./streams.ts";
import type { Digests } from "./text.ts";

/** An entry as it was and as it is. In a move, their paths differ. */
export type Change = Paired<IndexEntry>;

/** Moves are looked for among this many changes at a time. Changing it changes the names of patches. */
const MOVE_WINDOW = 50_000;

export async function diffIndexes(base: Index, index: Index, digests: Digests): Promise<Patch> {
  return {
    base: await nameOfIndex(base, digests),
    heads: [base.head, index.head],
    edits: () => mapGroups(changesBetween(base, index, digests), editsOf),
  };
}

/** In walk order, a move at its new place. An entry that changes its kind is removed, then added. */
export async function* changesBetween(base: Index, index: Index, digests: Digests): AsyncGenerator<Change[]> {
  const pairs =
    base.reader && index.reader
      ? pairSnapshots(base.reader, index.reader, digests)
      : pairSorted(base.entries(), index.entries(), compareEntries);
  let window: Change[] = [];
  for await (const group of pairs) {
    for (const [before, after] of group) {
      if (before && after && isSame(before, after)) continue;
      if (before?.kind === after?.kind) window.push([hold(before), hold(after)]);
      else {
        if (before) window.push([hold(before), undefined]);
        if (after) window.push([undefined, hold(after)]);
      }
      if (window.length < MOVE_WINDOW) continue;
      yield* withMoves(window);
      window = [];
    }
  }
  yield* withMoves(window);
}

export function isSame(left: IndexEntry, right: IndexEntry): boolean {
  return left.kind === right.kind && left.meta === right.meta && sameHashes(left.chunks, right.chunks);
}

/** A copy, since a string that was cut from a text keeps the whole of it alive. */
function hold(entry: IndexEntry | undefined): IndexEntry | undefined {
  if (!entry) return undefined;
  const { path, kind, meta, chunks } = entry;
  return JSON.parse(JSON.stringify({ path, kind, meta, chunks }));
}

const CHANGES_PER_GROUP = 1024;

/** Among equal entries, the first that was removed becomes the first that was added. */
function* withMoves(changes: Change[]): Generator<Change[]> {
  const keyOf = ({ kind, meta, chunks }: IndexEntry): string => `${kind}${meta}${chunks.join("")}`;
  const removed = new Map<string, Change[]>();
  for (const change of changes.toReversed()) {
    const [before, after] = change;
    if (!before || after) continue;
    const key = keyOf(before);
    if (!removed.get(key)?.push(change)) removed.set(key, [change]);
  }
  for (const change of removed.size > 0 ? changes : []) {
    const [before, after] = change;
    const origin = !before && after ? removed.get(keyOf(after))?.pop() : undefined;
    if (origin) [change[0], origin[0]] = [origin[0], undefined];
  }
  for (let start = 0; start < changes.length; start += CHANGES_PER_GROUP)
    yield changes.slice(start, start + CHANGES_PER_GROUP).filter(([before, after]) => before ?? after);
}

function editsOf([before, after]: Change): Edit[] {
  const [older, newer] = [before ? linesOf(before) : [], after ? linesOf(after) : []];
  return [0, 1]
    .map((at): Edit => [older[at], newer[at]])
    .filter(([old, line]) =>
      old && line ? old.path !== line.path || !sameHashes(old.hashes, line.hashes) : (old ?? line),
    );
}
