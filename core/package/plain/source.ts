import { MAX_POSTED_BYTES } from "../../api/schemas/packages.ts";
import { readBatch } from "../../backup/read-batch.ts";
import type { ReadBatch, ReadRequest, Source, SourceEntry, SourceFile } from "../../backup/source.ts";
import { HoldfastError } from "../../errors.ts";
import type { Codec } from "../../format/codec.ts";
import type { Metadata } from "../../format/entry.ts";
import { MAX_NAME_BYTES } from "../../format/limits.ts";
import { type ByteString, baseName, normalizePath, parentPath, ROOT_PATH } from "../../names.ts";
import type { TarMember } from "../../tar/reader.ts";
import { formatCount } from "../../units.ts";
import { checkContained, invalidArchive, quoteName } from "../../zip/directory.ts";
import { expandsPast } from "../container.ts";
import { archiveMembers, type MemberOptions } from "./members.ts";
import { Spool } from "./spool.ts";

/** Of all paths and link targets together. */
const MAX_TEXT_BYTES = 8 * 1024 * 1024;
/** Compressed again, an archive stays well below this, unless its entries overlap. */
const MAX_HELD_BYTES = 1.5 * MAX_POSTED_BYTES;

export interface ArchiveOptions extends MemberOptions {
  codec: Codec;
}

/** A plain zip, tar or tar.gz as something to back up. */
export class ArchiveSource implements Source {
  readonly #options: ArchiveOptions;
  readonly #spool: Spool;
  readonly #folders = new Map([[ROOT_PATH, new Map<ByteString, SourceEntry>()]]);
  /** With a mode, which tells a mirroring restore that this source shows links. */
  #root: Metadata = { mode: 0o755 };
  #entries = 0;
  #textBytes = 0;
  #linkedBytes = 0;

  private constructor(options: ArchiveOptions) {
    this.#options = options;
    this.#spool = new Spool(options.codec);
  }

  /** Unpacks all of it, so that a bad archive is refused before a run begins. `bytes` is not kept. */
  static async unpack(bytes: Uint8Array, options: ArchiveOptions): Promise<ArchiveSource> {
    const source = new ArchiveSource(options);
    for await (const member of archiveMembers(bytes, options)) await source.#take(member);
    return source;
  }

  async root(): Promise<Metadata> {
    return this.#root;
  }

  async list(path: ByteString): Promise<SourceEntry[]> {
    return [...(this.#folders.get(path)?.values() ?? [])];
  }

  read(requests: ReadRequest[]): Promise<ReadBatch> {
    return readBatch(
      requests,
      async ({ path, offset }, target) => {
        const file = this.#find(path) as SourceFile;
        await this.#spool.readInto(Number(file.stamp) + offset, target);
        return { kind: "read", length: target.length, state: file };
      },
      this.#options.codec,
    );
  }

  async #take({ entry, content }: TarMember): Promise<void> {
    const { name: archive, maxBytes } = this.#options;
    checkContained(archive, entry.path);
    const path = normalizePath(entry.path);
    const { mode, owner, mtime } = entry;
    const common = { name: baseName(path), mode, owner, mtime };
    if (path === ROOT_PATH && entry.kind === "dir") {
      this.#root = { mode, owner, mtime };
    } else if (entry.kind === "file") {
      const spool = this.#spool;
      const start = spool.length;
      if (start + entry.size > maxBytes) throw expandsPast(archive, path, maxBytes);
      // Its stamp is its place in the spool.
      this.#add(path, { ...common, kind: "file", size: entry.size, stamp: String(start) as ByteString });
      for await (const { offset, data } of content) {
        await spool.write(start + offset - spool.length);
        await spool.write(data);
        if (spool.heldBytes > MAX_HELD_BYTES) throw expandsPast(archive, path, MAX_HELD_BYTES);
      }
      await spool.write(start + entry.size - spool.length);
    } else if (entry.kind === "hardlink") {
      const first = this.#find(normalizePath(entry.target));
      if (first?.kind !== "file")
        throw invalidArchive(archive, `${quoteName(path)} links to no earlier file`);
      first.inode ??= String(this.#entries);
      this.#linkedBytes += first.size;
      if (this.#linkedBytes + this.#spool.length > maxBytes) throw expandsPast(archive, path, maxBytes);
      this.#add(path, { ...first, name: common.name });
    } else if (entry.kind === "special") {
      this.#add(path, { kind: "special", name: common.name, message: "it is a device or a FIFO" });
    } else {
      this.#add(
        path,
        entry.kind === "dir"
          ? { ...common, kind: "dir" }
          : { ...common, kind: "symlink", target: entry.target },
      );
    }
  }

  #find(path: ByteString): SourceEntry | undefined {
    return this.#folders.get(parentPath(path))?.get(baseName(path));
  }

  /** A later entry replaces an earlier one, as in tar, but nothing may come to lie below a link or a file. */
  #add(path: ByteString, entry: SourceEntry): void {
    const { name: archive, maxEntries } = this.#options;
    if (path === ROOT_PATH || path.length > MAX_NAME_BYTES)
      throw invalidArchive(archive, `the path ${quoteName(path)} is empty or too long`);
    this.#textBytes += path.length + (entry.kind === "symlink" ? entry.target.length : 0);
    if (this.#textBytes > MAX_TEXT_BYTES) throw expandsPast(archive, path, MAX_TEXT_BYTES);
    if (++this.#entries > maxEntries) {
      const limit = formatCount(maxEntries, "entry", "entries");
      throw new HoldfastError(
        "archive_too_large",
        `${archive} is refused: ${quoteName(path)} passes the limit of ${limit}.`,
      );
    }
    const parent = parentPath(path);
    if (!this.#folders.has(parent)) {
      if (this.#find(parent)) throw invalidArchive(archive, `${quoteName(path)} lies below a link or a file`);
      this.#add(parent, { kind: "dir", name: baseName(parent) });
    }
    const earlier = this.#find(path);
    if (earlier && (earlier.kind === "dir") !== (entry.kind === "dir"))
      throw invalidArchive(archive, `${quoteName(path)} is both a folder and something else`);
    this.#folders.get(parent)?.set(entry.name, entry);
    if (entry.kind === "dir" && !earlier) this.#folders.set(path, new Map());
  }
}
