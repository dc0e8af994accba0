import { mapLimited } from "../concurrency.ts";
import type { Codec } from "../format/codec.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { ChunkData, ChunkFailures } from "../read/chunk-source.ts";
import { damageOf } from "../read/windows.ts";
import type { LoadedFolder } from "./load.ts";
import { checkSize, type ReadStore } from "./objects.ts";
import type { Segment } from "./payload-reader.ts";

/** A frame takes much memory, and a small file little but time. */
const PARALLEL_READS = { archive_v1: 3, raw_tree_v1: 6 };
/** Content that several files share is stored for each, so another place may still be whole. */
const PLACES_TRIED = 3;

/** A chunk, where it goes in the output, and the position that it is sought near. */
type Wanted = ChunkRef & { offset: number; near: number };

/** What one request reads, and the parts of chunks that lie in it. */
interface Read {
  segment: Segment;
  pieces: { chunk: Wanted; from: number; to: number; offset: number }[];
}

export async function readChunks(
  folder: LoadedFolder,
  codec: Codec,
  chunks: readonly ChunkRef[],
): Promise<ChunkData> {
  const data = new Uint8Array(totalSize(chunks));
  const { distinct, repeated, failures } = sortOut(folder, chunks);
  let left = distinct;
  for (let skip = 0; skip < PLACES_TRIED && left.length > 0; skip++) {
    const causes = new Map<Wanted, string>();
    const keys = new Map<Wanted, string>();
    await mapLimited(planReads(folder, left, skip), PARALLEL_READS[folder.format], async (read) => {
      const cause = await copyPieces(read, data).catch(damageOf);
      for (const { chunk } of read.pieces) {
        keys.set(chunk, read.segment.key);
        if (cause) causes.set(chunk, cause);
      }
    });
    left = [];
    for (const [chunk, key] of keys) {
      const { id, size, offset } = chunk;
      if (!causes.has(chunk) && (await codec.chunkId(data.subarray(offset, offset + size))) === id) {
        failures.delete(id);
        continue;
      }
      const mismatch = `The chunk ${id} is damaged: its content does not match its id. It lies in ${key}.`;
      if (skip === 0) failures.set(id, causes.get(chunk) ?? mismatch);
      data.fill(0, offset, offset + size);
      left.push(chunk);
    }
  }
  for (const { first, offset } of repeated) data.copyWithin(offset, first.offset, first.offset + first.size);
  return { data, failures };
}

/** Looks only at the sizes of the objects that hold the chunks. */
export async function findMissingChunks(
  folder: LoadedFolder,
  store: ReadStore,
  chunks: readonly ChunkRef[],
): Promise<ChunkFailures> {
  const { distinct, failures } = sortOut(folder, chunks);
  const verdicts = new Map<string, Promise<unknown>>();
  await mapLimited(
    planReads(folder, distinct, 0),
    PARALLEL_READS.raw_tree_v1,
    async ({ segment, pieces }) => {
      const verdict =
        verdicts.get(segment.key) ?? checkSize(store, segment.key, segment.objectSize).catch(damageOf);
      verdicts.set(segment.key, verdict);
      const cause = await verdict;
      if (typeof cause === "string") for (const { chunk } of pieces) failures.set(chunk.id, cause);
    },
  );
  return failures;
}

function sortOut(
  { table }: LoadedFolder,
  chunks: readonly ChunkRef[],
): { distinct: Wanted[]; repeated: { first: Wanted; offset: number }[]; failures: ChunkFailures } {
  const distinct = new Map<string, Wanted>();
  const repeated: { first: Wanted; offset: number }[] = [];
  const failures: ChunkFailures = new Map();
  let [offset, near] = [0, 0];
  for (const { id, size } of chunks) {
    const first = distinct.get(id);
    const position = table.find(id, near, 0);
    if (position === undefined) failures.set(id, `The chunk ${id} is not in this copy.`);
    else if (!first) distinct.set(id, { id, size, offset, near });
    else if (first.size === size) repeated.push({ first, offset });
    else failures.set(id, `A tree is damaged: it gives the chunk ${id} two sizes.`);
    near = position === undefined ? near : position + size;
    offset += size;
  }
  return { distinct: [...distinct.values()], repeated, failures };
}

function planReads({ table, payload }: LoadedFolder, chunks: Wanted[], skip: number): Iterable<Read> {
  const reads = new Map<number, Read>();
  for (const chunk of chunks) {
    const start = table.find(chunk.id, chunk.near, skip);
    if (start === undefined) continue;
    for (let from = start; from < start + chunk.size; ) {
      const segment = payload.segmentAt(from);
      const to = Math.min(segment.end, start + chunk.size);
      // Past the payload's end, which the chunk's hash will show.
      if (to <= from) break;
      const read = reads.get(segment.start) ?? { segment, pieces: [] };
      reads.set(segment.start, read);
      read.pieces.push({ chunk, from, to, offset: chunk.offset + from - start });
      from = to;
    }
  }
  return reads.values();
}

async function copyPieces({ segment, pieces }: Read, data: Uint8Array): Promise<undefined> {
  const start = pieces.reduce((least, { from }) => Math.min(least, from), segment.end);
  const end = pieces.reduce((most, { to }) => Math.max(most, to), start);
  const bytes = await segment.read(start, end);
  for (const { from, to, offset } of pieces) data.set(bytes.subarray(from - start, to - start), offset);
}
