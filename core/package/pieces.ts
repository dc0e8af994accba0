import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { mapOrdered } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import type { ChunkRef } from "../format/content.ts";
import type { DataSource } from "../read/held-trees.ts";

export const PIECE_KINDS = ["meta", "data"] as const;

/** What an index's hashes stand for: meta objects and chunks. Neither is ever empty. */
export type PieceKind = (typeof PIECE_KINDS)[number];

export interface Piece extends ChunkRef {
  kind: PieceKind;
}

/** Packages, or another hub. It fails rather than deliver what does not match its hash. */
export interface PieceSource {
  /** Zero for a piece that it lacks. */
  sizeOf(kind: PieceKind, id: string): number;
  readMeta(id: string): Promise<Uint8Array>;
  readChunks(ids: string[]): Promise<Uint8Array[]>;
}

/** Small enough for several requests to share a Worker's 128 MB. */
const WINDOW_BYTES = 4 * 1024 * 1024;

/** Each chunk with its bytes, a window at a time. Any damage fails it. */
export function readInWindows(
  source: Pick<DataSource, "readData">,
  chunks: Iterable<ChunkRef>,
): AsyncGenerator<{ id: string; bytes: Uint8Array }[]> {
  return mapOrdered(windowsOf(chunks), 2, async (window) => {
    const { data, failures } = await source.readData(window);
    for (const failure of failures.values()) throw damaged(failure);
    let end = 0;
    return window.map(({ id, size }) => {
      end += size;
      return { id, bytes: data.subarray(end - size, end) };
    });
  });
}

function* windowsOf(chunks: Iterable<ChunkRef>): Generator<ChunkRef[]> {
  let window: ChunkRef[] = [];
  let bytes = 0;
  for (const chunk of chunks) {
    bytes += chunk.size;
    if (window.push(chunk) < MAX_CHUNKS_PER_REQUEST / 2 && bytes < WINDOW_BYTES) continue;
    yield window;
    [window, bytes] = [[], 0];
  }
  if (window.length > 0) yield window;
}
