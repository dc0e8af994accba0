import type { FlatEntry } from "../backup/content-writer.ts";
import { concatBytes } from "../bytes.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import { FlatTrees } from "../folder/flat-trees.ts";
import { cutChunks } from "../format/chunker.ts";
import type { Codec } from "../format/codec.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { FileEntry } from "../format/entry.ts";
import { parseRulesFile } from "../ignore/rules-file.ts";
import type { ByteString } from "../names.ts";
import { routeData } from "../package/assemble.ts";
import { flatten } from "../patch/snapshot-index.ts";
import { type DataSource, HeldTrees } from "../read/held-trees.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { planWindows, readWindow, type Wanted } from "../read/windows.ts";
import { atLevel, type ObjectLevel, type Relocation } from "./levels.ts";
import { type IdMap, translateContent, translateJson } from "./translate.ts";

/** A larger file is not taken for text. */
const MAX_TEXT_BYTES = 16 * 1024 * 1024;

export interface RemakeOptions {
  level: ObjectLevel;
  relocation?: Relocation;
  codec: Codec;
  signal?: AbortSignal;
}

/** A snapshot as an import at this level takes it, and the new id for each old one. Nothing is stored. */
export async function remakeAtLevel(
  original: SnapshotReader,
  options: RemakeOptions,
): Promise<{ reader: SnapshotReader; ids: Record<string, string> }> {
  const { level, relocation, codec, signal } = options;
  if (level === 4) return { reader: original, ids: {} };
  const ids = new Map<string, string>();
  for await (const placed of walkAll(original)) {
    for (const { entry } of placed)
      if (typeof entry.extra?.id === "string") ids.set(entry.extra.id, crypto.randomUUID());
  }
  const { rules } = (await original.root()).extra ?? {};
  const references: IdMap =
    typeof rules === "string" && !parseRulesFile(rules).restoreMappingIds ? new Map() : ids;
  const texts = new TranslatedTexts(original, references, codec);
  if (references.size > 0) await texts.find(signal);

  const trees = new HeldTrees();
  const builder = new FlatTrees(codec, trees.add);
  for await (const placed of walkAll(original)) {
    throwIfCancelled(signal);
    for (const { path, entry } of placed) {
      const kept = atLevel(await flatten(original, entry), level, relocation);
      if (kept) await builder.add(path, texts.applyTo(path, renamed(kept, ids, references)));
    }
  }
  const data = routeData((id) => (texts.has(id) ? texts : original.source));
  return { reader: trees.reader(await builder.finish(), data), ids: Object.fromEntries(ids) };
}

function renamed(entry: FlatEntry, ids: IdMap, references: IdMap): FlatEntry {
  if (!entry.extra) return entry;
  const { id, meta } = entry.extra;
  const extra = {
    ...entry.extra,
    ...(id !== undefined && { id: ids.get(id) }),
    ...(meta !== undefined && { meta: translateJson(meta, references) }),
  };
  return { ...entry, extra };
}

/** The text files that name an id. Each is translated again when it is read, so that none stays in memory. */
class TranslatedTexts implements DataSource {
  readonly #reader: SnapshotReader;
  readonly #ids: IdMap;
  readonly #codec: Codec;
  readonly #chunksByPath = new Map<ByteString, ChunkRef[]>();
  readonly #origins = new Map<string, { file: FileEntry; offset: number }>();

  constructor(reader: SnapshotReader, ids: IdMap, codec: Codec) {
    this.#reader = reader;
    this.#ids = ids;
    this.#codec = codec;
  }

  async find(signal: AbortSignal | undefined): Promise<void> {
    for await (const planned of planWindows(this.#reader, this.#candidates(), MAX_TEXT_BYTES)) {
      throwIfCancelled(signal);
      const { pieces, data } = await readWindow(this.#reader, planned);
      for (const { item, start, length, failure } of pieces) {
        if (failure) throw damaged(failure);
        const translated = translateContent(data.subarray(start, start + length), this.#ids);
        if (translated) await this.#add(item.path, item.file, translated);
      }
    }
  }

  applyTo(path: ByteString, entry: FlatEntry): FlatEntry {
    const chunks = this.#chunksByPath.get(path);
    return chunks && entry.kind === "file" ? { ...entry, chunks, size: totalSize(chunks) } : entry;
  }

  has(chunkId: string): boolean {
    return this.#origins.has(chunkId);
  }

  async findMissing(): Promise<Map<string, string>> {
    return new Map();
  }

  async readData(chunks: readonly ChunkRef[]): ReturnType<DataSource["readData"]> {
    const parts: Uint8Array[] = [];
    let last: { file: FileEntry; bytes: Uint8Array | undefined } | undefined;
    for (const { id, size } of chunks) {
      const origin = this.#origins.get(id);
      if (origin && last?.file !== origin.file) {
        const { data } = await this.#reader.readData(await this.#reader.allChunks(origin.file.content));
        last = { file: origin.file, bytes: translateContent(data, this.#ids) };
      }
      const part = origin && last?.bytes?.subarray(origin.offset, origin.offset + size);
      if (!part || (await this.#codec.chunkId(part)) !== id)
        throw damaged(`The text that gives the chunk ${id} can no longer be read.`);
      parts.push(part);
    }
    return { data: concatBytes(parts), failures: new Map() };
  }

  async *#candidates(): AsyncGenerator<Wanted<{ path: ByteString; file: FileEntry }>[]> {
    for await (const placed of walkAll(this.#reader)) {
      yield placed.flatMap(({ path, entry: file }) =>
        file.kind === "file" && file.size > 0 && file.size <= MAX_TEXT_BYTES
          ? { item: { path, file }, content: file.content, size: file.size }
          : [],
      );
    }
  }

  async #add(path: ByteString, file: FileEntry, bytes: Uint8Array): Promise<void> {
    const chunks: ChunkRef[] = [];
    let offset = 0;
    for (const size of cutChunks(bytes, true, this.#codec.key?.gear)) {
      const id = await this.#codec.chunkId(bytes.subarray(offset, offset + size));
      chunks.push({ id, size });
      this.#origins.set(id, { file, offset });
      offset += size;
    }
    this.#chunksByPath.set(path, chunks);
  }
}
