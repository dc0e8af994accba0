import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { oneAhead } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import type { ChunkRef, Content } from "../format/content.ts";
import type { ChunkData } from "./chunk-source.ts";
import type { SnapshotReader } from "./snapshot-reader.ts";

/** A content, or a part of one, within a window. */
export interface Piece<Item> {
  item: Item;
  /** Where it lies in its content. */
  offset: number;
  /** Where it lies in the window's data. */
  start: number;
  length: number;
  isLast: boolean;
  chunks: ChunkRef[];
  /** Why it cannot be delivered. */
  failure?: string;
}

export interface Wanted<Item> {
  item: Item;
  /** Without one, the item gets an empty piece, so that it keeps its place in the order. */
  content?: Content;
  size?: number;
  range?: { start: number; end: number };
}

export interface Window<Item> {
  pieces: Piece<Item>[];
  data: Uint8Array;
}

const MAX_PIECES = MAX_CHUNKS_PER_REQUEST / 2;
/** The most that are located at once. */
const STRETCH_WINDOWS = 16;
/** So that there is work to do while the trees of the next ones are fetched. */
const FIRST_STRETCH_WINDOWS = 2;

/**
 * Groups content into windows that are each read at once, which keeps memory flat and requests few.
 * Content that fits in a window is never split; larger content has its windows to itself.
 */
export async function* planWindows<Item>(
  reader: SnapshotReader,
  groups: AsyncIterable<Wanted<Item>[]> | Iterable<Wanted<Item>[]>,
  windowBytes: number,
): AsyncGenerator<Piece<Item>[]> {
  let pieces: Piece<Item>[] = [];
  let bytes = 0;
  for await (const group of groups) {
    for (const wanted of group) {
      const size = wanted.size ?? 0;
      if (pieces.length >= MAX_PIECES || (pieces.length > 0 && bytes + size > windowBytes)) {
        yield pieces;
        pieces = [];
        bytes = 0;
      }
      if (size > windowBytes || wanted.range) {
        yield* splitContent(reader, wanted, windowBytes);
        continue;
      }
      const piece: Piece<Item> = {
        item: wanted.item,
        offset: 0,
        start: bytes,
        length: 0,
        isLast: true,
        chunks: [],
      };
      pieces.push(piece);
      if (!wanted.content) continue;
      try {
        piece.chunks = await reader.allChunks(wanted.content);
        piece.length = size;
        bytes += size;
      } catch (error) {
        piece.failure = damageOf(error);
      }
    }
  }
  if (pieces.length > 0) yield pieces;
}

async function* splitContent<Item>(
  reader: SnapshotReader,
  wanted: Wanted<Item>,
  windowBytes: number,
): AsyncGenerator<Piece<Item>[]> {
  const { item, content = { depth: 0, chunks: [] }, range } = wanted;
  let piece: Piece<Item> = { item, offset: 0, start: 0, length: 0, isLast: false, chunks: [] };
  try {
    for await (const { id, size, offset } of reader.chunks(content, range?.start, range?.end)) {
      if (piece.length > 0 && (piece.length + size > windowBytes || piece.chunks.length >= MAX_PIECES)) {
        yield [piece];
        piece = { ...piece, length: 0, chunks: [] };
      }
      if (piece.length === 0) piece.offset = offset;
      piece.chunks.push({ id, size });
      piece.length += size;
    }
  } catch (error) {
    piece.failure = damageOf(error);
  }
  yield [{ ...piece, isLast: true }];
}

/** A piece with a chunk that cannot be read gets its `failure`; the others are whole. */
export async function readWindow<Item>(reader: SnapshotReader, pieces: Piece<Item>[]): Promise<Window<Item>> {
  return windowOf(pieces, await reader.readData(chunksOf(pieces)));
}

/** For each window, what reads it. Call them in order. The source works ahead, which takes some more memory. */
export async function* readingAhead<Item>(
  reader: SnapshotReader,
  windows: AsyncIterable<Piece<Item>[]>,
): AsyncGenerator<() => Promise<Window<Item>>> {
  for await (const reads of oneAhead(planStretches(reader, windows))) yield* reads;
}

async function* planStretches<Item>(
  reader: SnapshotReader,
  windows: AsyncIterable<Piece<Item>[]>,
): AsyncGenerator<(() => Promise<Window<Item>>)[]> {
  let stretch: { pieces: Piece<Item>[]; chunks: ChunkRef[] }[] = [];
  let [count, enough] = [0, FIRST_STRETCH_WINDOWS];
  const close = (): (() => Promise<Window<Item>>)[] => {
    const closed = stretch;
    const reads =
      count <= MAX_CHUNKS_PER_REQUEST
        ? reader.source.readAhead?.(closed.map(({ chunks }) => chunks))
        : undefined;
    [stretch, count, enough] = [[], 0, STRETCH_WINDOWS];
    return closed.map(
      ({ pieces, chunks }, index) =>
        async () =>
          windowOf(pieces, await (reads?.[index]?.() ?? reader.readData(chunks))),
    );
  };
  for await (const pieces of windows) {
    const chunks = chunksOf(pieces);
    if (count > 0 && count + chunks.length > MAX_CHUNKS_PER_REQUEST) yield close();
    stretch.push({ pieces, chunks });
    count += chunks.length;
    if (count >= MAX_PIECES || stretch.length >= enough) yield close();
  }
  if (stretch.length > 0) yield close();
}

function chunksOf<Item>(pieces: Piece<Item>[]): ChunkRef[] {
  return pieces.flatMap((piece) => piece.chunks);
}

function windowOf<Item>(pieces: Piece<Item>[], { data, failures }: ChunkData): Window<Item> {
  if (failures.size > 0) {
    for (const piece of pieces)
      piece.failure ??= piece.chunks.map((chunk) => failures.get(chunk.id)).find(Boolean);
  }
  return { pieces, data };
}

/** Damage spoils only what depends on it. Any other error ends the reading. */
export function damageOf(error: unknown): string {
  if (hasCode(error, "data_damaged", "unsupported_format")) return error.message;
  throw error;
}
