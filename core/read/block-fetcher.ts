import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import type { BlockLocation, ChunkLocations } from "../api/schemas/transfer.ts";
import { mapLimited, slices } from "../concurrency.ts";
import { hasCode } from "../errors.ts";

/** Where one snapshot's chunks can be read. */
export interface PackStore {
  locate(chunkIds: string[]): Promise<ChunkLocations>;
  /** Short when the pack ends early. Fails with `not_found` when it is gone. The buffer is the caller's. */
  readPack(hash: string, offset: number, length: number): Promise<Uint8Array>;
}

type FetchedBlock = { chunkIds: string[]; pack: string; bytes: Uint8Array };
type FetchFailure = { chunkIds: string[]; message: string };

/** Reading this much between two wanted blocks is cheaper than another request. */
const MAX_GAP_BYTES = 256 * 1024;
/** A Worker may wait on six connections, and fetches for two windows at once. */
const PARALLEL_READS = 3;
/** The collector may move a block between finding and reading it. */
const LOCATE_ATTEMPTS = 3;

export const NOT_IN_INDEX = "A chunk is in none of the snapshot's blocks.";

interface WantedBlock extends BlockLocation {
  chunkIds: string[];
}

interface Span<Block = WantedBlock> {
  pack: string;
  start: number;
  end: number;
  blocks: Block[];
}

export interface FetchRound {
  blocks: FetchedBlock[];
  failures: FetchFailure[];
}

/** The blocks that hold these chunks, in rounds of about `roundBytes`, neighbours in one request. */
export async function* fetchBlocks(
  store: PackStore,
  chunkIds: Iterable<string>,
  roundBytes: number,
): AsyncGenerator<FetchRound> {
  let left = [...new Set(chunkIds)];
  for (let attempt = 1; left.length > 0; attempt++) {
    const { blocks, unknown } = await locateAll(store, left);
    if (unknown.length > 0)
      yield {
        blocks: [],
        failures: [{ chunkIds: unknown, message: NOT_IN_INDEX }],
      };
    left = [];
    for (const spans of inRounds(toSpans(blocks, roundBytes), roundBytes)) {
      const round: FetchRound = { blocks: [], failures: [] };
      await mapLimited(spans, PARALLEL_READS, async (span) => {
        try {
          cutSpan(span, await store.readPack(span.pack, span.start, span.end - span.start), round);
        } catch (error) {
          if (!hasCode(error, "not_found")) throw error;
          const lost = span.blocks.flatMap((block) => block.chunkIds);
          if (attempt < LOCATE_ATTEMPTS) left = left.concat(lost);
          else
            round.failures.push({
              chunkIds: lost,
              message: `The pack ${span.pack} is missing from the store.`,
            });
        }
      });
      yield round;
    }
  }
}

export async function locateAll(
  store: PackStore,
  chunkIds: string[],
): Promise<{ blocks: WantedBlock[]; unknown: string[] }> {
  const blocks = new Map<string, WantedBlock>();
  const unknown: string[] = [];
  for (const ids of slices(chunkIds, MAX_CHUNKS_PER_REQUEST)) {
    const answer = await store.locate(ids);
    const found = answer.blocks.map((location) => {
      const block = blocks.get(location.id) ?? { ...location, chunkIds: [] };
      blocks.set(location.id, block);
      return block;
    });
    for (const [index, id] of ids.entries())
      (found[answer.chunks[index] ?? -1]?.chunkIds ?? unknown).push(id);
  }
  return { blocks: [...blocks.values()], unknown };
}

/** Neighbours are read in one request. */
export function toSpans<Block extends BlockLocation>(blocks: Block[], maxBytes: number): Span<Block>[] {
  blocks.sort((left, right) =>
    left.pack === right.pack ? left.offset - right.offset : left.pack < right.pack ? -1 : 1,
  );
  const spans: Span<Block>[] = [];
  for (const block of blocks) {
    const span = spans.at(-1);
    const end = block.offset + block.length;
    if (
      span?.pack === block.pack &&
      block.offset - span.end <= MAX_GAP_BYTES &&
      span.end - span.start < maxBytes
    ) {
      span.end = end;
      span.blocks.push(block);
    } else {
      spans.push({ pack: block.pack, start: block.offset, end, blocks: [block] });
    }
  }
  return spans;
}

function* inRounds(spans: Span[], roundBytes: number): Generator<Span[]> {
  let round: Span[] = [];
  let bytes = 0;
  for (const span of spans) {
    round.push(span);
    bytes += span.end - span.start;
    if (bytes < roundBytes) continue;
    yield round;
    round = [];
    bytes = 0;
  }
  if (round.length > 0) yield round;
}

/** Short when the span's `bytes` end early. */
export function blockIn({ start }: { start: number }, bytes: Uint8Array, block: BlockLocation): Uint8Array {
  return bytes.subarray(block.offset - start, block.offset - start + block.length);
}

function cutSpan(span: Span, bytes: Uint8Array, round: FetchRound): void {
  for (const location of span.blocks) {
    const { chunkIds, pack, length } = location;
    const block = blockIn(span, bytes, location);
    if (block.length === length) round.blocks.push({ chunkIds, pack, bytes: block });
    else round.failures.push({ chunkIds, message: `The pack ${pack} is truncated.` });
  }
}
