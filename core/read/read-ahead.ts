// A long read in few requests. Windows are small, to keep memory flat, but their blocks are compressed and mostly
// lie side by side. So many windows are located at once, and several fetched at once, before their turn.
import type { BlockLocation } from "../api/schemas/transfer.ts";
import { copiesOf } from "../bytes.ts";
import { mapLimited } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import type { ExtractRequest } from "../format/codec.ts";
import type { ChunkRef } from "../format/content.ts";
import { blockIn, type PackStore, toSpans } from "./block-fetcher.ts";

type Blocks = ExtractRequest["blocks"];
type Wanted = Map<BlockLocation, Blocks[number]["wanted"]>;

/** Of stored bytes, fetched together. */
const LEG_BYTES = 8 * 1024 * 1024;
/** A group that is scattered over more is left to a reader that works in rounds. */
const MAX_GROUP_BYTES = 24 * 1024 * 1024;
const PARALLEL_READS = 6;

interface Leg {
  blocks: Set<BlockLocation>;
  groups: number;
  fetched?: Promise<Map<BlockLocation, Uint8Array>>;
  next?: Leg;
}

/** A group's blocks, which are then the caller's. Undefined when they cannot all be had this way. */
export type TakeBlocks = () => Promise<Blocks | undefined>;

/** The groups must fit one request to locate them, and are taken in order, each once. */
export function fetchAhead(store: PackStore, groups: readonly (readonly ChunkRef[])[]): TakeBlocks[] {
  const planned = plan(store, groups);
  // Its failure is reported to whoever takes a group.
  planned.catch(() => {});
  return groups.map((_, index) => async () => (await planned)[index]?.());
}

async function plan(
  store: PackStore,
  groups: readonly (readonly ChunkRef[])[],
): Promise<(TakeBlocks | undefined)[]> {
  const ids = groups.flatMap((chunks) => chunks.map(({ id }) => id));
  if (ids.length === 0) return [];
  const answer = await store.locate(ids);
  let position = 0;
  let leg: Leg | undefined;
  let first: Leg | undefined;
  const takers = groups.map((chunks) => {
    const wanted: Wanted = new Map();
    let offset = 0;
    const places = answer.chunks.slice(position, position + chunks.length);
    position += chunks.length;
    for (const [index, { id, size }] of chunks.entries()) {
      const block = answer.blocks[places[index] ?? -1];
      if (!block) return undefined;
      const known = wanted.get(block);
      if (known) known.push({ id, size, offset });
      else wanted.set(block, [{ id, size, offset }]);
      offset += size;
    }
    if (lengthOf(wanted.keys()) > MAX_GROUP_BYTES) return undefined;
    const own = join(leg, [...wanted.keys()]);
    leg = own;
    first ??= own;
    return () => take(store, own, wanted);
  });
  if (first) fetchLeg(store, first);
  return takers;
}

function join(last: Leg | undefined, blocks: BlockLocation[]): Leg {
  if (last && lengthOf(new Set([...last.blocks, ...blocks])) <= LEG_BYTES) {
    for (const block of blocks) last.blocks.add(block);
    last.groups++;
    return last;
  }
  const leg: Leg = { blocks: new Set(blocks), groups: 1 };
  if (last) last.next = leg;
  return leg;
}

async function take(store: PackStore, leg: Leg, wanted: Wanted): Promise<Blocks | undefined> {
  const fetching = fetchLeg(store, leg);
  const isLast = --leg.groups === 0;
  if (isLast) leg.fetched = undefined;
  if (leg.next && leg.next.groups > 0) fetchLeg(store, leg.next);
  const fetched = await fetching;
  const views = [...wanted.keys()].flatMap((location) => fetched.get(location) ?? []);
  if (views.length < wanted.size) return undefined;
  // The earlier groups resumed first, so they have their copies.
  const own = isLast ? views : copiesOf(views);
  return [...wanted.values()].map((chunks, index) => ({ bytes: own[index] as Uint8Array, wanted: chunks }));
}

/** Without the blocks whose pack has been moved or cut short. */
function fetchLeg(store: PackStore, leg: Leg): Promise<Map<BlockLocation, Uint8Array>> {
  const fetched = new Map<BlockLocation, Uint8Array>();
  leg.fetched ??= mapLimited(toSpans([...leg.blocks], LEG_BYTES), PARALLEL_READS, async (span) => {
    const bytes = await store
      .readPack(span.pack, span.start, span.end - span.start)
      .catch((error: unknown) => {
        if (!hasCode(error, "not_found")) throw error;
      });
    if (bytes?.length !== span.end - span.start) return;
    // A view keeps the gaps between the blocks alive too, and those are not counted.
    const isSparse = lengthOf(span.blocks) < bytes.length / 2;
    for (const block of span.blocks) {
      const view = blockIn(span, bytes, block);
      fetched.set(block, isSparse ? new Uint8Array(view) : view);
    }
  }).then(() => fetched);
  leg.fetched.catch(() => {});
  return leg.fetched;
}

function lengthOf(blocks: Iterable<BlockLocation>): number {
  let total = 0;
  for (const { length } of blocks) total += length;
  return total;
}
