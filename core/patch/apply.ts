import { HoldfastError, hasCode } from "../errors.ts";
import { type Index, nameOfIndex } from "./index-text.ts";
import { compareLines, entriesOf, type Line, linesOf, quotePath, sameHashes } from "./lines.ts";
import type { Edit, Patch } from "./patch-text.ts";
import { mapGroups, pairSorted } from "./streams.ts";
import type { Digests, Head } from "./text.ts";

type Lines = () => AsyncIterable<Line[]>;

/** The index that the patch makes of its base. Any other index is refused. */
export async function applyPatch(base: Index, patch: Patch, digests: Digests): Promise<Index> {
  const name = await nameOfIndex(base, digests);
  if (name !== patch.base) throw wrongBase(`it applies to the index ${patch.base}, and this one is ${name}`);
  const { removed, added } = await sidesOf(patch);
  const index = exchange(base, removed, added, patch.heads[1]);
  return { ...index, name: await nameOfIndex(index, digests) };
}

/** Undoes a patch. Any index but the one that it made is refused. */
export async function rollPatch(index: Index, patch: Patch, digests: Digests): Promise<Index> {
  const [before, after] = patch.heads;
  if (index.head.time !== after.time || index.head.predecessor !== after.predecessor)
    throw wrongBase("it made an index with another time or predecessor");
  const { removed, added } = await sidesOf(patch);
  const base = exchange(index, added, removed, before);
  const name = await nameOfIndex(base, digests).catch((error: unknown) => {
    throw hasCode(error, "invalid_index") ? wrongBase(error.message.replace(/\.$/, "")) : error;
  });
  if (name !== patch.base) throw wrongBase(`undoing it does not give the index ${patch.base}`);
  return { ...base, name };
}

/** What a patch takes away and what it brings, each in order. Only the origins of moves are held. */
async function sidesOf(patch: Patch): Promise<{ removed: Lines; added: Lines }> {
  const isMove = ([before, after]: Edit): boolean => Boolean(before && after && before.path !== after.path);
  const origins: Line[] = [];
  for await (const edits of patch.edits())
    for (const edit of edits) if (isMove(edit)) origins.push(structuredClone(edit[0] as Line));
  origins.sort(compareLines);
  const inPlace: Lines = () => mapGroups(patch.edits(), (edit) => (isMove(edit) ? [] : (edit[0] ?? [])));
  return {
    removed: () => unite(inPlace(), [origins]),
    added: () => mapGroups(patch.edits(), ([, after]) => after ?? []),
  };
}

function exchange(index: Index, taken: Lines, given: Lines, head: Head): Index {
  const kept: Lines = () =>
    mapGroups(pairSorted(mapGroups(index.entries(), linesOf), taken(), compareLines), ([line, gone]) => {
      if (!gone) return line as Line;
      if (line?.kind === gone.kind && sameHashes(line.hashes, gone.hashes)) return [];
      throw wrongBase(`it expects another ${gone.part} line for ${quotePath(gone.path)}`);
    });
  return { head, entries: () => entriesOf(unite(kept(), given())) };
}

function unite(left: AsyncIterable<Line[]>, right: AsyncIterable<Line[]> | Line[][]): AsyncIterable<Line[]> {
  return mapGroups(pairSorted(left, right, compareLines), ([first, second]) => {
    if (first && second) throw wrongBase(`${quotePath(first.path)} would be there twice`);
    return (first ?? second) as Line;
  });
}

function wrongBase(cause: string): HoldfastError {
  return new HoldfastError("wrong_base", `The patch does not belong to this index: ${cause}.`);
}
