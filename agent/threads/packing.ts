// The threads' larger messages, in forms that are cheap to copy.

import type { KnownChunk } from "../../core/backup/chunk-writer.ts";
import type {
  ChunkedRange,
  Listing,
  ReadBatch,
  SourceEntry,
  SourceProblem,
} from "../../core/backup/source.ts";
import type { ExtractRequest } from "../../core/format/codec.ts";
import type { ByteString } from "../../core/names.ts";
import type { FileWrite } from "../../core/restore/destination.ts";
import { type PackedStates, packStates, StatePacker, stateReader } from "./packed-states.ts";

/** A plain file stands as its name, and takes the next state. */
export interface PackedListings {
  folders: ((ByteString | SourceEntry)[] | SourceProblem)[];
  states: PackedStates;
}

export type PackEntry = (entry: SourceEntry) => ByteString | SourceEntry;

/** `list` packs each entry as it comes upon it, so that a huge folder is never held as objects. */
export function packListings(list: (pack: PackEntry) => PackedListings["folders"]): PackedListings {
  const states = new StatePacker();
  const folders = list((entry) => {
    if (entry.kind !== "file" || entry.inode !== undefined) return entry;
    states.add(entry);
    return entry.name;
  });
  return { folders, states: states.finish() };
}

export function unpackListings({ folders, states }: PackedListings): Listing[] {
  const nextState = stateReader(states);
  const unpack = (name: ByteString | SourceEntry): SourceEntry => {
    if (typeof name !== "string") return name;
    const { mode, owner, mtime, size, stamp, isFresh } = nextState();
    return { kind: "file", name, inode: undefined, mode, owner, mtime, size, stamp, isFresh };
  };
  return folders.map((folder) => (Array.isArray(folder) ? folder.map(unpack) : folder));
}

/** A range that was read stands as its number of chunks, and takes the next state, start and chunks. */
export interface PackedBatch {
  data: Uint8Array;
  results: (number | SourceProblem)[];
  states: PackedStates;
  starts: number[];
  areEnds: boolean[];
  ids: string[];
  sizes: number[];
}

export function packBatch({ data, results }: ReadBatch): PackedBatch {
  const ranges = results.filter((result) => result.kind === "read");
  const chunks = ranges.flatMap((range) => range.chunks);
  return {
    data,
    results: results.map((result) => (result.kind === "read" ? result.chunks.length : result)),
    states: packStates(ranges.map((range) => range.state)),
    starts: ranges.map((range) => range.start),
    areEnds: ranges.map((range) => range.isEnd),
    ids: chunks.map((chunk) => chunk.id),
    sizes: chunks.map((chunk) => chunk.size),
  };
}

export function unpackBatch({ data, results, states, starts, areEnds, ids, sizes }: PackedBatch): ReadBatch {
  const nextState = stateReader(states);
  const chunks = ids.map((id, index): KnownChunk => ({ id, size: sizes[index] as number, block: undefined }));
  let ranges = 0;
  let taken = 0;
  const unpack = (count: number | SourceProblem): ChunkedRange | SourceProblem => {
    if (typeof count !== "number") return count;
    const start = starts[ranges] as number;
    const isEnd = areEnds[ranges++] as boolean;
    taken += count;
    return { kind: "read", start, chunks: chunks.slice(taken - count, taken), isEnd, state: nextState() };
  };
  return { data, results: results.map(unpack) };
}

export interface PackedWrites {
  paths: ByteString[];
  exist: boolean[];
  starts: number[];
  states: PackedStates;
}

/** Without names and chunk lists, which are of no use to a thread. */
export function packWrites(files: FileWrite[]): PackedWrites {
  const stamp = "" as ByteString;
  return {
    paths: files.map((file) => file.path),
    exist: files.map((file) => file.exists),
    starts: files.map((file) => file.start),
    states: packStates(
      files.map(({ entry: { mode, owner, mtime, size } }) => ({ mode, owner, mtime, size, stamp })),
    ),
  };
}

export function unpackWrites({ paths, exist, starts, states }: PackedWrites): FileWrite[] {
  const nextState = stateReader(states);
  const [name, content] = ["" as ByteString, { depth: 0, chunks: [] }];
  return paths.map((path, index) => {
    const { mode, owner, mtime, size } = nextState();
    const entry = { kind: "file" as const, name, mode, owner, mtime, size, content };
    return { path, entry, exists: exist[index] as boolean, start: starts[index] as number };
  });
}

/** For each block, its wanted chunks' ids, and their sizes and offsets in turn. */
export interface PackedExtraction {
  blocks: { bytes: Uint8Array; ids: string[]; places: number[] }[];
  output: ExtractRequest["output"];
}

export function packExtraction({ blocks, output }: ExtractRequest): PackedExtraction {
  const packed = blocks.map(({ bytes, wanted }) => {
    const places: number[] = [];
    for (const { size, offset } of wanted) places.push(size, offset);
    return { bytes, ids: wanted.map(({ id }) => id), places };
  });
  return { blocks: packed, output };
}

export function unpackExtraction({ blocks, output }: PackedExtraction): ExtractRequest {
  const unpacked = blocks.map(({ bytes, ids, places }) => ({
    bytes,
    wanted: ids.map((id, index) => ({
      id,
      size: places[2 * index] as number,
      offset: places[2 * index + 1] as number,
    })),
  }));
  return { blocks: unpacked, output };
}
