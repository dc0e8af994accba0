import { equalBytes, fromHex } from "../bytes.ts";
import { ByteReader, ByteWriter } from "../format/binary.ts";
import type { Codec } from "../format/codec.ts";
import type { ByteString } from "../names.ts";
import { blocksIn, RecordReader, type RecordWriter } from "./folder-record.ts";
import type { Baseline, KnownFiles } from "./scan.ts";

/** Keeps the cache of one source and job. It may fail or lose it at any time. */
export interface CacheStorage {
  load(): Promise<Uint8Array | undefined>;
  /** Replaces what is kept by these parts, end to end. Each is overwritten once the next is asked for. */
  save(parts: AsyncIterable<Uint8Array>): Promise<void>;
}

const VERSION = 3;
const FRAME_BYTES = 1024 * 1024;
/** In place of a record's length. A huge folder's is a frame by itself, which spares a copy of it. */
const IN_NEXT_FRAME = 0;

/**
 * Which chunks each file had, by its stamp, and the blocks that they were put in. It does not say
 * that those are stored, so it is right whether or not its backup finished. Losing it costs time,
 * never data.
 */
export class FileCache implements Baseline {
  readonly #folders = new Map<ByteString, Uint8Array>();
  readonly #seen = new Set<ByteString>();
  readonly #codec: Codec;
  readonly #storage: CacheStorage | undefined;
  #isSaved = true;

  constructor(codec: Codec, storage: CacheStorage | undefined) {
    this.#codec = codec;
    this.#storage = storage;
  }

  /** Takes the frames up to the first that is damaged. */
  async load(): Promise<void> {
    try {
      const reader = new ByteReader((await this.#storage?.load()) ?? new Uint8Array(), "The cache");
      while (reader.remaining > 0) await this.#loadFrame(reader);
    } catch {
      // What could not be loaded is read from the source again.
    }
  }

  async folder(path: ByteString): Promise<KnownFiles> {
    const record = this.read(path);
    return (file) => record?.chunksOf(file);
  }

  recordOf(path: ByteString): Uint8Array | undefined {
    return this.#folders.get(path);
  }

  read(path: ByteString): RecordReader | undefined {
    const record = this.#folders.get(path);
    return record && new RecordReader(record);
  }

  /** Those that its chunks name. */
  blocks(): string[] {
    return [...new Set([...this.#folders.values()].flatMap(blocksIn))];
  }

  record(path: ByteString, record: RecordWriter): void {
    this.#seen.add(path);
    const earlier = this.#folders.get(path);
    if (earlier && record.repeats(earlier)) return;
    const encoded = record.encode();
    if (earlier && equalBytes(earlier, encoded)) return;
    this.#folders.set(path, encoded);
    this.#isSaved = false;
  }

  /** After a whole walk: forgets the folders that it did not meet. */
  dropUnseen(): void {
    for (const path of this.#folders.keys()) {
      if (!this.#seen.has(path) && this.#folders.delete(path)) this.#isSaved = false;
    }
  }

  async save(): Promise<void> {
    if (this.#isSaved) return;
    this.#isSaved = true;
    await this.#storage?.save(this.#frames());
  }

  async #loadFrame(reader: ByteReader): Promise<void> {
    const records = new ByteReader(await this.#unseal(reader), "The cache");
    while (records.remaining > 0) {
      const [path, length] = [records.string(), records.varint()];
      this.#folders.set(path, length === IN_NEXT_FRAME ? await this.#unseal(reader) : records.bytes(length));
    }
  }

  async *#frames(): AsyncGenerator<Uint8Array> {
    const frame = new ByteWriter();
    for (const [path, record] of this.#folders) {
      frame.string(path);
      const isHuge = record.length >= FRAME_BYTES;
      frame.varint(isHuge ? IN_NEXT_FRAME : record.length);
      if (!isHuge) frame.bytes(record);
      if (!isHuge && frame.length < FRAME_BYTES) continue;
      yield* await this.#seal(frame.view());
      if (isHuge) yield* await this.#seal(record);
      frame.length = 0;
    }
    yield* await this.#seal(frame.view());
  }

  async #unseal(reader: ByteReader): Promise<Uint8Array> {
    if (reader.byte() !== VERSION) throw reader.invalid("it has another version");
    const checksum = reader.hex(32);
    const frame = reader.bytes(reader.uint32());
    if ((await this.#codec.sha256(frame)) !== checksum) throw reader.invalid("its checksum is wrong");
    return frame;
  }

  async #seal(frame: Uint8Array): Promise<Uint8Array[]> {
    const header = new ByteWriter();
    header.byte(VERSION);
    header.bytes(fromHex(await this.#codec.sha256(frame)));
    header.uint32(frame.length);
    return [header.view(), frame];
  }
}
