import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { buildContent, type Content, totalSize } from "../format/content.ts";
import type { DirEntry, Extra, FileEntry, TreeEntry } from "../format/entry.ts";
import { encodeRoot, TreeWriter } from "../format/tree.ts";
import { type ByteString, baseName, parentPath } from "../names.ts";
import type { KnownChunk } from "./chunk-writer.ts";
import type { ContentWriter } from "./content-writer.ts";
import type { FileCache } from "./file-cache.ts";
import type { StoredFile } from "./file-reader.ts";
import { type RecordReader, RecordWriter } from "./folder-record.ts";
import type { SourceFolder } from "./source.ts";
import type { UnchangedRun } from "./unchanged.ts";

/** Tree chunks wait until there are enough for one lookup. */
const WAITING_BYTES = 2 * 1024 * 1024;

type TreeStore = Pick<ContentWriter, "lookUp" | "write" | "isHeld" | "countHeld">;

interface OpenFolder {
  folder: SourceFolder;
  extra: Extra | undefined;
  tree: TreeWriter;
  record: RecordWriter;
  size: number;
}

/** Turns a walk into stored trees, and into the cache for the next backup. */
export class TreeBuilder {
  readonly #writer: TreeStore;
  readonly #codec: Codec;
  readonly #cache: FileCache | undefined;
  readonly #open: OpenFolder[] = [];
  readonly #firstLinks = new Map<string, ByteString>();
  #waiting: { chunk: KnownChunk; bytes: Uint8Array }[] = [];
  /** The folders whose pages are waiting. They are recorded again once those have their blocks. */
  readonly #unsettled = new Map<ByteString, RecordWriter>();
  #waitingBytes = 0;
  #root: DirEntry | undefined;

  constructor(writer: TreeStore, codec: Codec, cache?: FileCache) {
    this.#writer = writer;
    this.#codec = codec;
    this.#cache = cache;
  }

  enter(folder: SourceFolder, extra: Extra | undefined): void {
    this.#open.push({ folder, extra, tree: new TreeWriter(), record: new RecordWriter(), size: 0 });
  }

  add(entry: TreeEntry): void {
    const open = this.#current();
    open.tree.add(entry);
    if (entry.kind === "file" || entry.kind === "dir") open.size += entry.size;
  }

  /** Of the file that is to be added next, as the cache has them from before it changed. */
  earlierChunks(path: ByteString): KnownChunk[] {
    const { record } = this.#current();
    record.earlier ??= this.#cache?.read(parentPath(path));
    return record.earlier?.chunksOf({ name: baseName(path) }) ?? [];
  }

  async addFile(path: ByteString, stored: StoredFile, extra?: Extra): Promise<FileEntry> {
    return this.addBuiltFile(path, stored, await buildContent(stored.chunks, this.#save), extra);
  }

  addBuiltFile(
    path: ByteString,
    { file, chunks, isUnstable }: StoredFile,
    content: Content,
    extra?: Extra,
  ): FileEntry {
    const { name, mode, owner, mtime } = file;
    const entry: FileEntry = { kind: "file", name, mode, owner, mtime, size: totalSize(chunks), content };
    if (extra) entry.extra = extra;
    if (isUnstable) entry.unstable = true;
    else if (!file.isFresh) this.#current().record.add(file, chunks);
    if (file.inode !== undefined) {
      entry.linkGroup = this.#firstLinks.get(file.inode) ?? path;
      this.#firstLinks.set(file.inode, entry.linkGroup);
    }
    this.add(entry);
    return entry;
  }

  /** Gives the sum of their sizes. */
  addUnchanged({ record, offsets }: UnchangedRun): number {
    const open = this.#current();
    const sizeBefore = open.size;
    record.passOn(offsets, {
      takeEntry: (name, encoded) => open.tree.addEncoded(name, encoded),
      takeChunk: (size, block) => {
        open.size += size;
        this.#writer.countHeld?.(size, block);
      },
    });
    open.record.keep(record, offsets);
    return open.size - sizeBefore;
  }

  async leave(path: ByteString): Promise<void> {
    const { folder, extra, tree, record, size } = this.#current();
    const earlier = record.earlier ?? this.#cache?.read(path);
    this.#open.pop();
    const content = await tree.finish((bytes) => this.#store(bytes, earlier?.pages, record.pages));
    const isUnsettled = this.#cache && record.pages.some(({ block }) => block === undefined);
    if (isUnsettled) this.#unsettled.set(path, record);
    // A huge folder is not encoded twice: its pages are sent on at once.
    if (isUnsettled && totalSize(record.pages) >= WAITING_BYTES) await this.#flush();
    else this.#cache?.record(path, record);
    const entry: DirEntry = { ...folder, extra, size, content };
    if (this.#open.length > 0) this.add(entry);
    else this.#root = entry;
  }

  /** The id of the root tree. */
  async finish(): Promise<string> {
    if (!this.#root) throw new HoldfastError("internal", "The walk ended inside a folder.");
    const id = await this.#save(encodeRoot(this.#root));
    await this.#flush();
    return id;
  }

  readonly #save = (bytes: Uint8Array): Promise<string> => this.#store(bytes);

  /** `earlier` has the blocks that such chunks were put in, which spares an unchanged one its lookup. */
  async #store(bytes: Uint8Array, earlier?: RecordReader["pages"], stored?: KnownChunk[]): Promise<string> {
    const id = await this.#codec.chunkId(bytes);
    const block = earlier?.get(id);
    const isHeld = block !== undefined && this.#writer.isHeld?.({ block }) === true;
    const chunk = { id, size: bytes.length, block: isHeld ? block : undefined };
    stored?.push(chunk);
    if (isHeld) {
      this.#writer.countHeld?.(chunk.size, block);
      return id;
    }
    this.#waiting.push({ chunk, bytes });
    this.#waitingBytes += bytes.length;
    if (this.#waitingBytes >= WAITING_BYTES || this.#waiting.length >= MAX_CHUNKS_PER_REQUEST)
      await this.#flush();
    return id;
  }

  async #flush(): Promise<void> {
    const waiting = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    const stored = await this.#writer.lookUp(waiting.map(({ chunk }) => chunk));
    for (const { chunk, bytes } of waiting) await this.#writer.write("tree", [chunk], bytes, stored);
    for (const [path, record] of this.#unsettled) this.#cache?.record(path, record);
    this.#unsettled.clear();
  }

  #current(): OpenFolder {
    const open = this.#open.at(-1);
    if (!open) throw new HoldfastError("internal", "The walk left its root.");
    return open;
  }
}
