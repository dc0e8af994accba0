import { ByteReader, ByteWriter } from "./binary.ts";

export const CHUNK_ID_BYTES = 32;

export interface ChunkRef {
  /** In hex. */
  id: string;
  size: number;
}

/**
 * The chunks of a file or a folder. At depth 0 they are the content itself. Above that, each is a
 * list of the references one level down, and its `size` is the content that it covers, so a range
 * can be found without reading every list.
 */
export interface Content {
  depth: number;
  chunks: ChunkRef[];
}

/** Stores a tree chunk and gives its id. */
export type SaveChunk = (bytes: Uint8Array) => Promise<string>;

export const MAX_INLINE_REFS = 64;
const MIN_LIST_REFS = 64;
const MAX_LIST_REFS = 1024;
const MAX_DEPTH = 8;

export function totalSize(chunks: readonly { size: number }[]): number {
  let total = 0;
  for (const chunk of chunks) total += chunk.size;
  return total;
}

/** The same for equal content, since cuts depend on the content alone. */
export function contentKey(content: Content): string {
  return `${content.depth}:${content.chunks.map((chunk) => chunk.id).join("")}`;
}

/** Whether these chunks are a content as they are, with no lists to store. */
export function fitsInline(chunks: readonly ChunkRef[]): boolean {
  return chunks.length <= MAX_INLINE_REFS;
}

export async function buildContent(chunks: ChunkRef[], save: SaveChunk): Promise<Content> {
  let content: Content = { depth: 0, chunks };
  while (!fitsInline(content.chunks)) {
    const lists: ChunkRef[] = [];
    for (const group of groupRefs(content.chunks)) {
      const writer = new ByteWriter(group.length * 40);
      writeRefs(writer, group);
      lists.push({ id: await save(writer.view()), size: totalSize(group) });
    }
    content = { depth: content.depth + 1, chunks: lists };
  }
  return content;
}

/** Cut by id, so that an insertion into a large file changes one list. */
function* groupRefs(refs: ChunkRef[]): Generator<ChunkRef[]> {
  let start = 0;
  for (const [index, ref] of refs.entries()) {
    const length = index + 1 - start;
    if (
      index === refs.length - 1 ||
      length === MAX_LIST_REFS ||
      (length >= MIN_LIST_REFS && ref.id.startsWith("00"))
    ) {
      yield refs.slice(start, index + 1);
      start = index + 1;
    }
  }
}

export function decodeList(bytes: Uint8Array, list: ChunkRef): ChunkRef[] {
  const reader = new ByteReader(bytes, `The chunk list ${list.id}`);
  const refs = readRefs(reader);
  if (reader.remaining > 0 || totalSize(refs) !== list.size) throw reader.invalid("its sizes do not add up");
  return refs;
}

export function writeContent(writer: ByteWriter, content: Content): void {
  writer.byte(content.depth);
  writeRefs(writer, content.chunks);
}

export function readContent(reader: ByteReader): Content {
  return { depth: reader.varint(MAX_DEPTH), chunks: readRefs(reader) };
}

export function writeRefs(writer: ByteWriter, refs: readonly ChunkRef[]): void {
  writer.varint(refs.length);
  for (const ref of refs) {
    writer.hex(ref.id);
    writer.varint(ref.size);
  }
}

export function readRefs(reader: ByteReader): ChunkRef[] {
  const refs: ChunkRef[] = [];
  for (let left = reader.varint(reader.remaining / CHUNK_ID_BYTES); left > 0; left--) {
    const ref = { id: reader.hex(CHUNK_ID_BYTES), size: reader.varint() };
    if (ref.size === 0) throw reader.invalid("it names an empty chunk");
    refs.push(ref);
  }
  return refs;
}
