import { damaged } from "../errors.ts";
import { type ChunkRef, type Content, decodeList } from "../format/content.ts";
import type { DirEntry, Entry, TreeEntry } from "../format/entry.ts";
import { MAX_CHUNK_BYTES, MAX_TREE_DEPTH } from "../format/limits.ts";
import { decodePage, decodeRoot } from "../format/tree.ts";
import { type ByteString, comparePaths, joinPath, splitPath } from "../names.ts";
import type { ChunkData, ChunkSource } from "./chunk-source.ts";

/** How many trees that will probably be needed are fetched with one that is. */
const READ_AHEAD_TREES = 32;

export interface PlacedEntry<Kind extends TreeEntry = Entry> {
  path: ByteString;
  entry: Kind;
}

/** One snapshot's folders and content. */
export class SnapshotReader {
  readonly rootId: string;
  readonly source: ChunkSource;

  constructor(source: ChunkSource, rootId: string) {
    this.source = source;
    this.rootId = rootId;
  }

  async root(): Promise<DirEntry> {
    return decodeRoot(await this.source.readTree(this.rootId), this.rootId);
  }

  async find(path: ByteString): Promise<Entry | undefined> {
    let entry: TreeEntry | undefined = await this.root();
    for (const name of splitPath(path))
      entry = entry?.kind === "dir" ? await this.child(entry, name) : undefined;
    return entry?.kind === "unreadable" ? undefined : entry;
  }

  async child(folder: DirEntry, name: ByteString): Promise<TreeEntry | undefined> {
    for await (const [first] of this.pages(folder, { from: name }))
      return first?.name === name ? first : undefined;
    return undefined;
  }

  /** A folder's entries in byte order of names, from the name `from` on. No page is empty. */
  async *pages(
    folder: DirEntry,
    options: { from?: ByteString; siblings?: () => DirEntry[] } = {},
  ): AsyncGenerator<TreeEntry[]> {
    const { from = "" } = options;
    const pages = await this.allChunks(folder.content);
    const start = from === "" ? 0 : await this.#pageHolding(pages, from);
    let lastName = "";
    for (let index = start; index < pages.length; index++) {
      const { id } = pages[index] as ChunkRef;
      const soon = (): string[] => {
        if (from !== "") return [];
        const siblings = (options.siblings?.() ?? []).flatMap((sibling) =>
          sibling.content.chunks.slice(0, 1),
        );
        return [...pages.slice(index + 1, index + READ_AHEAD_TREES), ...siblings]
          .slice(0, READ_AHEAD_TREES)
          .map((ref) => ref.id);
      };
      const entries = decodePage(await this.source.readTree(id, soon), id, lastName);
      lastName = (entries.at(-1) as TreeEntry).name;
      if (lastName >= from) yield index === start ? entries.filter((entry) => entry.name >= from) : entries;
    }
  }

  /** Everything below a folder, each folder before its contents; with `after`, only what follows that path. */
  async *walk(folder: DirEntry, path: ByteString, after?: ByteString): AsyncGenerator<PlacedEntry[]> {
    yield* this.#walk(folder, path, after, () => [], 0);
  }

  async *#walk(
    folder: DirEntry,
    path: ByteString,
    after: ByteString | undefined,
    siblings: () => DirEntry[],
    depth: number,
  ): AsyncGenerator<PlacedEntry[]> {
    checkDepth(depth);
    for await (const page of this.pages(folder, { from: nameToward(path, after), siblings })) {
      let placed: PlacedEntry[] = [];
      for (const [index, entry] of page.entries()) {
        if (entry.kind === "unreadable") continue;
        const entryPath = joinPath(path, entry.name);
        if (after === undefined || comparePaths(entryPath, after) > 0)
          placed.push({ path: entryPath, entry });
        if (entry.kind !== "dir") continue;
        yield placed;
        placed = [];
        yield* this.#walk(entry, entryPath, after, () => foldersAfter(page, index), depth + 1);
      }
      yield placed;
    }
  }

  /** The chunks that overlap the bytes from `start` to `end`, each with its offset in the content. */
  async *chunks(
    content: Content,
    start = 0,
    end = Number.POSITIVE_INFINITY,
    base = 0,
  ): AsyncGenerator<ChunkRef & { offset: number }> {
    let offset = base;
    for (const ref of content.chunks) {
      if (offset >= end) return;
      if (offset + ref.size > start) {
        if (content.depth === 0) yield { ...checkSize(ref), offset };
        else
          yield* this.chunks(
            { depth: content.depth - 1, chunks: decodeList(await this.source.readTree(ref.id), ref) },
            start,
            end,
            offset,
          );
      }
      offset += ref.size;
    }
  }

  async allChunks(content: Content): Promise<ChunkRef[]> {
    if (content.depth === 0) return content.chunks.map(checkSize);
    const chunks: ChunkRef[] = [];
    for await (const { id, size } of this.chunks(content)) chunks.push({ id, size });
    return chunks;
  }

  readData(chunks: readonly ChunkRef[]): Promise<ChunkData> {
    return this.source.readData(chunks);
  }

  /** The last page that begins at or before `name`. */
  async #pageHolding(pages: ChunkRef[], name: string): Promise<number> {
    let [low, high] = [0, pages.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      const { id } = pages[middle] as ChunkRef;
      const [first] = decodePage(await this.source.readTree(id), id);
      if (first && first.name <= name) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** The name in `folder` that leads to `path`, when the path lies below it. */
export function nameToward(folder: ByteString, path: ByteString | undefined): ByteString | undefined {
  const prefix = folder === "" ? "" : `${folder}/`;
  return path?.startsWith(prefix) ? splitPath(path.slice(prefix.length) as ByteString)[0] : undefined;
}

export function foldersAfter(page: TreeEntry[], index: number): DirEntry[] {
  return page.slice(index + 1).filter((entry) => entry.kind === "dir");
}

export function checkDepth(depth: number): void {
  if (depth > MAX_TREE_DEPTH) throw damaged(`The snapshot is more than ${MAX_TREE_DEPTH} folders deep.`);
}

function checkSize(ref: ChunkRef): ChunkRef {
  if (ref.size > MAX_CHUNK_BYTES)
    throw damaged(`A tree is damaged: it gives the chunk ${ref.id} ${ref.size} bytes.`);
  return ref;
}
