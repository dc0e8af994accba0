import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import type { ChunkRef } from "../format/content.ts";
import type { TreeEntry } from "../format/entry.ts";
import { type ByteString, comparePaths, ROOT_PATH, toBase64Url, toText } from "../names.ts";
import type { RestCheck } from "../read/chunk-source.ts";
import type { PlacedEntry, SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { damageOf, type Piece, planWindows, type Wanted } from "../read/windows.ts";
import { EVERYTHING, isInShare, NOTHING, type Share } from "./share.ts";

const DATA_WINDOW_BYTES = 8 * 1024 * 1024;
/** Only ids are asked for, so a window can cover much more. */
const LOOKUP_WINDOW_BYTES = 512 * 1024 * 1024;
const WINDOWS_AHEAD = 2;
const REST_CHECKS_AHEAD = 3;
/** Against a limit, a window counts as this many entries besides its own, since it takes requests. */
const WINDOW_COST = 8;

export interface VerifyOptions {
  /** Also read the content, or a share of it, and check it against its ids. */
  readData: boolean | Share;
  /** Chunks that were read from the same store already, and are only looked up. It gains those that are read. */
  goodChunks?: Set<string>;
  /** Stops soon after this much, with a `cursor`. */
  limit?: { entries: number; bytes: number };
  cursor?: VerifyCursor;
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
  cursor?: VerifyCursor;
}

type Item = PlacedEntry<TreeEntry>;

interface Window {
  pieces: Piece<Item>[];
  toRead: ChunkRef[];
  toLookUp: ChunkRef[];
}

/** Names every damaged file and folder. A store that cannot be reached is an error, not damage. */
export function verifySnapshot(reader: SnapshotReader, options: VerifyOptions): Promise<VerifyResult> {
  return new Verification(reader, options).run();
}

class Verification {
  readonly #reader: SnapshotReader;
  readonly #options: VerifyOptions;
  readonly #share: Share;
  readonly #result: VerifyResult = { files: 0, folders: 0, bytes: 0, problems: [] };
  readonly #damagedPaths = new Set<ByteString>();
  readonly #spent = { entries: 0, bytes: 0 };
  #position: number;
  #totalBytes = 0;

  constructor(reader: SnapshotReader, options: VerifyOptions) {
    const { readData, cursor } = options;
    this.#reader = reader;
    this.#options = options;
    this.#share = readData === true ? EVERYTHING : readData || NOTHING;
    this.#position = cursor?.position ?? 0;
  }

  async run(): Promise<VerifyResult> {
    const result = this.#result;
    if (this.#options.cursor?.rest === undefined) await this.#walk();
    if (result.cursor || this.#share.percent === 0 || this.#damagedPaths.has(ROOT_PATH)) return result;
    try {
      const run = async ({ path, run }: RestCheck): Promise<void> => {
        const message = await run().catch(damageOf);
        if (message) this.#note(path, message);
      };
      for await (const _ of mapOrdered(this.#restChecks(), REST_CHECKS_AHEAD, run));
    } catch (error) {
      this.#note(ROOT_PATH, damageOf(error));
    }
    return result;
  }

  readonly #note = (path: ByteString, message: string): void => {
    if (path !== ROOT_PATH && this.#damagedPaths.has(path)) return;
    this.#damagedPaths.add(path);
    this.#result.problems.push({ path: toText(path), raw_path: toBase64Url(path), message });
  };

  /** Counts work against the limit, and says whether that is reached. */
  #spend(entries: number, bytes: number): boolean {
    const { limit } = this.#options;
    this.#spent.entries += entries;
    this.#spent.bytes += bytes;
    return limit !== undefined && (this.#spent.entries >= limit.entries || this.#spent.bytes >= limit.bytes);
  }

  async #walk(): Promise<void> {
    const result = this.#result;
    for await (const pieces of mapOrdered(this.#windows(), WINDOWS_AHEAD, (window) => this.#check(window))) {
      for (const { item, failure, length, isLast } of pieces) {
        if (failure) this.#note(item.path, failure);
        result.bytes += length;
        if (isLast && item.entry.kind === "file") result.files++;
        if (item.entry.kind === "dir" && item.path !== ROOT_PATH) result.folders++;
      }
      this.#options.onProgress?.({ done_files: result.files, done_bytes: result.bytes });
    }
  }

  async *#items(): AsyncGenerator<Wanted<Item>[]> {
    const { cursor, signal } = this.#options;
    for await (const placed of walkAll(this.#reader, this.#note, cursor?.path)) {
      throwIfCancelled(signal);
      yield placed.flatMap((item): Wanted<Item>[] => {
        const { path, entry } = item;
        if (path === ROOT_PATH && entry.kind === "dir") this.#totalBytes = entry.size;
        const order = cursor ? comparePaths(path, cursor.path) : 1;
        const start = order === 0 ? cursor?.offset : undefined;
        if (order < 0 || start === null) return [];
        if (entry.kind !== "file") return [{ item }];
        const range = start === undefined ? undefined : { start, end: entry.size };
        return [{ item, content: entry.content, size: entry.size, range }];
      });
    }
  }

  /** A share is a stretch of the content in walk order, so it is read in few requests in every format. */
  async *#windows(): AsyncGenerator<Window> {
    const { goodChunks } = this.#options;
    const windowBytes = this.#share.percent > 0 ? DATA_WINDOW_BYTES : LOOKUP_WINDOW_BYTES;
    for await (const pieces of planWindows(this.#reader, this.#items(), windowBytes)) {
      const window: Window = { pieces, toRead: [], toLookUp: [] };
      let bytes = 0;
      for (const chunk of pieces.flatMap((piece) => piece.chunks)) {
        const hundredth = Math.min(99, Math.floor((100 * this.#position) / (this.#totalBytes || 1)));
        const isRead = isInShare(this.#share, hundredth) && !goodChunks?.has(chunk.id);
        (isRead ? window.toRead : window.toLookUp).push(chunk);
        this.#position += chunk.size;
        if (isRead) bytes += chunk.size;
      }
      yield window;
      if (!this.#spend(pieces.length + WINDOW_COST, bytes)) continue;
      const { item, offset, length, isLast } = pieces.at(-1) as Piece<Item>;
      this.#result.cursor = {
        path: item.path,
        offset: isLast ? null : offset + length,
        position: this.#position,
      };
      return;
    }
  }

  async #check({ pieces, toRead, toLookUp }: Window): Promise<Piece<Item>[]> {
    const { signal, goodChunks } = this.#options;
    const { source } = this.#reader;
    throwIfCancelled(signal);
    const unread = toRead.length > 0 ? (await source.readData(toRead)).failures : undefined;
    const missing = toLookUp.length > 0 ? await source.findMissing(toLookUp) : undefined;
    for (const { id } of toRead) if (!unread?.has(id)) goodChunks?.add(id);
    for (const piece of pieces)
      piece.failure ??= piece.chunks.map(({ id }) => unread?.get(id) ?? missing?.get(id)).find(Boolean);
    return pieces;
  }

  async *#restChecks(): AsyncGenerator<RestCheck> {
    const { cursor, signal } = this.#options;
    let count = 0;
    for await (const check of this.#reader.source.restChecks?.(signal) ?? []) {
      if (count++ < (cursor?.rest ?? 0) || !isInShare(this.#share, count % 100)) continue;
      yield check;
      if (!this.#spend(1, check.bytes)) continue;
      this.#result.cursor = { path: ROOT_PATH, offset: null, position: this.#position, rest: count };
      return;
    }
  }
}
