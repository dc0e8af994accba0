import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { type ByteString, ROOT_PATH, toBase64Url, toText } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { damageOf, type Piece, planWindows, type Wanted } from "../read/windows.ts";

const DATA_WINDOW_BYTES = 8 * 1024 * 1024;
/** Only ids are asked for, so a window can cover much more. */
const LOOKUP_WINDOW_BYTES = 512 * 1024 * 1024;
const WINDOWS_AHEAD = 2;

export interface VerifyOptions {
  /** Also read all content and check it against its ids. */
  readData: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: { done_files: number; done_bytes: number }) => void;
}

export interface VerifyProblem {
  /** Empty for the root, and for the copy as a whole. */
  path: string;
  raw_path: string;
  message: string;
}

/** Where a verification that was limited goes on. */
export interface VerifyCursor {
  path: ByteString;
  /** How much of that file is done; null when all of it is. */
  offset: number | null;
  /** The bytes of content so far. */
  position: number;
  /** Once the walk is over: how many of the remaining checks are done. */
  rest?: number;
}

/** The counts are of what was looked at, whole or not. The root is not among the folders. */
export interface VerifyResult {
  files: number;
  folders: number;
  bytes: number;
  problems: VerifyProblem[];
}

/** Names every damaged file and folder. A store that cannot be reached is an error, not damage. */
export async function verifySnapshot(reader: SnapshotReader, options: VerifyOptions): Promise<VerifyResult> {
  const { readData, signal, onProgress } = options;
  const { source } = reader;
  const result: VerifyResult = { files: 0, folders: 0, bytes: 0, problems: [] };
  const damagedPaths = new Set<ByteString>();
  const note = (path: ByteString, message: string): void => {
    if (path !== ROOT_PATH && damagedPaths.has(path)) return;
    damagedPaths.add(path);
    result.problems.push({ path: toText(path), raw_path: toBase64Url(path), message });
  };

  async function* files(): AsyncGenerator<Wanted<ByteString>[]> {
    for await (const placed of walkAll(reader, note)) {
      throwIfCancelled(signal);
      result.folders += placed.filter(({ path, entry }) => entry.kind === "dir" && path !== ROOT_PATH).length;
      yield placed.flatMap(({ path, entry }) =>
        entry.kind === "file" ? [{ item: path, content: entry.content, size: entry.size }] : [],
      );
    }
  }
  const check = async (pieces: Piece<ByteString>[]): Promise<Piece<ByteString>[]> => {
    throwIfCancelled(signal);
    const chunks = pieces.flatMap((piece) => piece.chunks);
    const failures = readData ? (await source.readData(chunks)).failures : await source.findMissing(chunks);
    for (const piece of pieces)
      piece.failure ??= piece.chunks.map(({ id }) => failures.get(id)).find(Boolean);
    return pieces;
  };
  const windows = planWindows(reader, files(), readData ? DATA_WINDOW_BYTES : LOOKUP_WINDOW_BYTES);
  for await (const pieces of mapOrdered(windows, WINDOWS_AHEAD, check)) {
    for (const { item, failure, length, isLast } of pieces) {
      if (failure) note(item, failure);
      result.bytes += length;
      if (isLast) result.files++;
    }
    onProgress?.({ done_files: result.files, done_bytes: result.bytes });
  }

  if (!readData || damagedPaths.has(ROOT_PATH)) return result;
  try {
    for await (const { path, message } of source.checkRest?.(signal) ?? []) note(path, message);
  } catch (error) {
    note(ROOT_PATH, damageOf(error));
  }
  return result;
}
