import {
  type BigIntStats,
  closeSync,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
} from "node:fs";
import { type ByteString, joinPath, ROOT_PATH } from "../../core/names.ts";
import { paddingAfter } from "../../core/tar/entry.ts";
import { END_MARK_BYTES, encodeHeader } from "../../core/tar/header.ts";
import { kindOf, metadataOf } from "../disk/file-state.ts";
import { diskPath, READ_ENTRY } from "../disk/paths.ts";
import { readFully } from "../disk/read-range.ts";
import { diskFailure, shownPath, volumeFailure } from "./failure.ts";
import type { Contents } from "./job.ts";
import { isClosedLostAndFound } from "./lost-and-found.ts";

const BLOCK_BYTES = 1024 * 1024;
const ZEROS = new Uint8Array(END_MARK_BYTES);

/**
 * A folder as a tar stream, in blocks of one size that files are read straight into. The same folder
 * always gives the same bytes. Anything that cannot be read fails the whole, since the volume is
 * usually destroyed afterwards.
 */
export class FolderPacker {
  readonly contents: Contents = { files: 0, folders: 0, bytes: 0 };
  readonly #root: ByteString;
  /** The first path of each inode that has several. */
  readonly #linked = new Map<string, ByteString>();
  readonly #spare: Uint8Array[] = [];
  #block: Uint8Array = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  #filled = 0;

  constructor(root: ByteString) {
    this.#root = root;
  }

  *blocks(): Generator<Uint8Array> {
    yield* this.#entry(ROOT_PATH);
    yield* this.#write(ZEROS);
    yield this.#block.subarray(0, this.#filled);
  }

  /** Takes a block back, to fill it again. */
  release(block: Uint8Array): void {
    this.#spare.push(block);
  }

  *#entry(path: ByteString): Generator<Uint8Array> {
    try {
      if (isClosedLostAndFound(this.#root, path)) return;
      const location = diskPath(this.#root, path);
      const stats = lstatSync(location, { bigint: true });
      const kind = kindOf(stats);
      if (kind === "file") yield* this.#file(path, stats);
      else if (kind === "symlink") {
        const target = readlinkSync(location, "latin1") as ByteString;
        yield* this.#write(encodeHeader({ ...metadataOf(stats), kind, path, target }));
      } else if (kind === "dir") {
        if (path !== ROOT_PATH) this.contents.folders++;
        yield* this.#write(encodeHeader({ ...metadataOf(stats), kind, path: (path || ".") as ByteString }));
        for (const name of readdirSync(location, "latin1").sort())
          yield* this.#entry(joinPath(path, name as ByteString));
      }
    } catch (error) {
      throw diskFailure(`read ${shownPath(path)}`, error);
    }
  }

  *#file(path: ByteString, stats: BigIntStats): Generator<Uint8Array> {
    const size = Number(stats.size);
    this.contents.files++;
    this.contents.bytes += size;
    if (stats.nlink > 1n) {
      const inode = `${stats.dev}:${stats.ino}`;
      const target = this.#linked.get(inode);
      if (target)
        return yield* this.#write(encodeHeader({ ...metadataOf(stats), kind: "hardlink", path, target }));
      this.#linked.set(inode, path);
    }
    yield* this.#write(encodeHeader({ ...metadataOf(stats), kind: "file", path, size }));
    const fd = openSync(diskPath(this.#root, path), READ_ENTRY);
    try {
      for (let offset = 0; offset < size; ) {
        if (this.#filled === BLOCK_BYTES) yield this.#takeBlock();
        const room = this.#block.subarray(this.#filled, this.#filled + size - offset);
        if (readFully(fd, room, offset) < room.length) throw changed(path);
        this.#filled += room.length;
        offset += room.length;
      }
      const after = fstatSync(fd, { bigint: true });
      if (after.size !== stats.size || after.mtimeNs !== stats.mtimeNs) throw changed(path);
    } finally {
      closeSync(fd);
    }
    yield* this.#write(ZEROS.subarray(0, paddingAfter(size)));
  }

  *#write(bytes: Uint8Array): Generator<Uint8Array> {
    for (let taken = 0; taken < bytes.length; ) {
      if (this.#filled === BLOCK_BYTES) yield this.#takeBlock();
      const piece = bytes.subarray(taken, taken + BLOCK_BYTES - this.#filled);
      this.#block.set(piece, this.#filled);
      this.#filled += piece.length;
      taken += piece.length;
    }
  }

  #takeBlock(): Uint8Array {
    const full = this.#block;
    this.#block = this.#spare.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
    this.#filled = 0;
    return full;
  }
}

function changed(path: ByteString): Error {
  return volumeFailure(
    "UNKNOWN",
    `${shownPath(path)} changed while it was read. Nothing else may write the volume during the job.`,
  );
}
