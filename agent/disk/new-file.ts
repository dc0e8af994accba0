import { closeSync, fstatSync, ftruncateSync, openSync, type Stats, writeSync } from "node:fs";
import type { FileEntry } from "../../core/format/entry.ts";
import { type ByteString, parentPath } from "../../core/names.ts";
import type { Placement } from "../../core/restore/destination.ts";
import { creationMode, harmlessMode, hasAccess, setMetadata } from "./metadata.ts";
import { Staging } from "./staging.ts";

/** Shorter runs of zeros are written, since each hole costs the file system an extent. */
const HOLE_BYTES = 32 * 1024;
const ZEROS = new Uint8Array(HOLE_BYTES);

/** Files that are created in one folder with one mode come out alike, so a look at the first serves for all. */
export class Births {
  #last: { folder: ByteString; mode: number | undefined; stats: Stats } | undefined;

  gaveAccess(fd: number, { path, entry }: Placement<FileEntry>): boolean {
    const [folder, { mode }] = [parentPath(path), entry];
    if (this.#last?.folder !== folder || this.#last.mode !== mode)
      this.#last = { folder, mode, stats: fstatSync(fd) };
    return hasAccess(this.#last.stats, entry);
  }
}

/** A file that is being restored. It ends with either `finish` or `abort`. */
export class NewFile {
  readonly fd: number;
  readonly #staging: Staging;
  readonly #entry: FileEntry;
  #isOpen = true;
  /** It got its mode and owner by being created. */
  readonly #hasAccess: boolean;

  /** With `births`, it is one of many that are each written in one go. */
  constructor(root: ByteString, file: Placement<FileEntry>, births?: Births) {
    const mode = births && harmlessMode(file.entry);
    this.#entry = file.entry;
    this.#staging = new Staging(root, file, !births);
    this.fd = openSync(this.#staging.location, "wx", mode ?? creationMode(file.entry));
    this.#hasAccess = mode !== undefined && births?.gaveAccess(this.fd, file) === true;
  }

  /** False when its metadata is not exact. A hole at its end has yet to be made. */
  finish(mayEndInHole = true): boolean {
    if (mayEndInHole && this.#entry.size >= HOLE_BYTES) ftruncateSync(this.fd, this.#entry.size);
    const isExact = setMetadata(
      this.fd,
      this.#hasAccess ? { kind: "file", mtime: this.#entry.mtime } : this.#entry,
    );
    this.#close();
    this.#staging.commit();
    return isExact;
  }

  abort(): void {
    try {
      this.#close();
    } finally {
      this.#staging.discard();
    }
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    closeSync(this.fd);
  }
}

/** Writes into a new file, leaving holes for runs of zeros. */
export function writeSparsely(fd: number, offset: number, data: Uint8Array): void {
  const write = (start: number, end: number): void => {
    for (let at = start; at < end; ) at += writeSync(fd, data, at, end - at, offset + at);
  };
  let written = 0;
  const firstAligned = (HOLE_BYTES - (offset % HOLE_BYTES)) % HOLE_BYTES;
  for (let at = firstAligned; at + HOLE_BYTES <= data.length; at += HOLE_BYTES) {
    if (data[at] !== 0 || Buffer.compare(data.subarray(at, at + HOLE_BYTES), ZEROS) !== 0) continue;
    write(written, at);
    written = at + HOLE_BYTES;
  }
  write(written, data.length);
}
