// Copying a file's state to another thread as nested objects costs more than the lstat that gave it.
import type { KnownChunk } from "../../core/backup/chunk-writer.ts";
import type {
  ChunkedRange,
  FileState,
  Listing,
  ReadBatch,
  SourceEntry,
  SourceFile,
  SourceProblem,
} from "../../core/backup/source.ts";
import type { ExtractRequest } from "../../core/format/codec.ts";
import type { ByteString } from "../../core/names.ts";
import type { FileWrite } from "../../core/restore/destination.ts";

const FIELDS = 8;
const ABSENT = -1;

interface PackedStates {
  numbers: Float64Array;
  stamps: string;
}

/** A plain file stands as its name, and takes the next state. */
export interface PackedListings {
  folders: ((ByteString | SourceEntry)[] | SourceProblem)[];
  states: PackedStates;
}

export function packListings(listings: Listing[]): PackedListings {
  const files: SourceFile[] = [];
  const pack = (entry: SourceEntry): ByteString | SourceEntry => {
    if (entry.kind !== "file" || entry.inode !== undefined) return entry;
    files.push(entry);
    return entry.name;
  };
  const folders = listings.map((listing) => (Array.isArray(listing) ? listing.map(pack) : listing));
  return { folders, states: packStates(files) };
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

function packStates(states: FileState[]): PackedStates {
  const numbers = new Float64Array(states.length * FIELDS);
  let at = 0;
  for (const { mode, owner, mtime, size, stamp, isFresh } of states) {
    numbers[at++] = mode ?? ABSENT;
    numbers[at++] = owner?.uid ?? ABSENT;
    numbers[at++] = owner?.gid ?? ABSENT;
    numbers[at++] = mtime?.seconds ?? 0;
    numbers[at++] = mtime?.nanos ?? ABSENT;
    numbers[at++] = size;
    numbers[at++] = stamp.length;
    numbers[at++] = isFresh ? 1 : 0;
  }
  return { numbers, stamps: states.map((state) => state.stamp).join("") };
}

function stateReader({ numbers, stamps }: PackedStates): () => FileState {
  let at = -FIELDS;
  let stampEnd = 0;
  const field = (index: number): number => numbers[at + index] as number;
  return () => {
    at += FIELDS;
    stampEnd += field(6);
    return {
      mode: field(0) === ABSENT ? undefined : field(0),
      owner: field(1) === ABSENT ? undefined : { uid: field(1), gid: field(2) },
      mtime: field(4) === ABSENT ? undefined : { seconds: field(3), nanos: field(4) },
      size: field(5),
      stamp: stamps.slice(stampEnd - field(6), stampEnd) as ByteString,
      isFresh: field(7) === 1,
    };
  };
}
