import type { FlatEntry } from "../backup/content-writer.ts";
import { concatBytes } from "../bytes.ts";
import { TaskGroup } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import { type ByteString, fromText } from "../names.ts";
import type { Part } from "./documents.ts";
import type { Location } from "./entry-line.ts";
import { DATA_FOLDER } from "./objects.ts";
import type { FileStream, PayloadWriter, Put } from "./payload.ts";
import { StoredNames } from "./stored-names.ts";

/** With a large file's, this makes the six connections that a Worker may wait on. */
const UPLOADS = 5;
const PADDING_STEP_BYTES = 1024 * 1024;

/** `raw_tree_v1`: each file is an object under `data/`. */
export class RawWriter implements PayloadWriter {
  readonly #put: Put;
  readonly #names = new StoredNames();
  readonly #uploads = new TaskGroup(UPLOADS);
  /** A file that starts over keeps its place. */
  #last: { path: ByteString; stored: string } | undefined;
  #storedBytes = 0;

  constructor(put: Put) {
    this.#put = put;
  }

  async add(path: ByteString, entry: FlatEntry, content: Uint8Array[]): Promise<Location> {
    if (entry.kind === "dir") this.#names.enter(path);
    if (entry.kind !== "file") return {};
    const { key, location } = this.#place(path);
    this.#storedBytes += entry.size;
    const body = content.length === 1 ? (content[0] as Uint8Array) : concatBytes(content);
    await this.#uploads.start(() => this.#put(key, body));
    return location;
  }

  async stream(path: ByteString, length: number): Promise<FileStream> {
    const { key, location } = this.#place(path);
    const pipe = new TransformStream<Uint8Array, Uint8Array>({}, {}, { highWaterMark: 1 });
    const [writer, reader] = [pipe.writable.getWriter(), pipe.readable.getReader()];
    const upload = this.#put(key, { length, parts: partsOf(reader) });
    // A store that stops reading must not leave a write waiting.
    const ended = upload.catch(() => {}).then(() => reader.cancel().catch(() => {}));
    const write = (data: Uint8Array): Promise<void> => writer.write(data).catch(() => upload);
    return {
      write: (data) => write(new Uint8Array(data)),
      finish: async ({ size }) => {
        for (let left = length - size; left > 0; left -= PADDING_STEP_BYTES)
          await write(new Uint8Array(Math.min(left, PADDING_STEP_BYTES)));
        await writer.close().catch(() => {});
        await upload;
        this.#storedBytes += length;
        return size < length ? { ...location, padding: length - size } : location;
      },
      // A put whose body fails stores nothing.
      async abandon() {
        await writer.abort(new HoldfastError("source_failed", "The file was not read to its end."));
        await ended;
      },
    };
  }

  async finish(): Promise<{ parts: Part[]; storedBytes: number }> {
    await this.#uploads.finish();
    return { parts: [], storedBytes: this.#storedBytes };
  }

  settle(): Promise<void> {
    return this.#uploads.finish().catch(() => {});
  }

  #place(path: ByteString): { key: string; location: Location } {
    if (this.#last?.path !== path) this.#last = { path, stored: this.#names.file(path) };
    const { stored } = this.#last;
    return { key: `${DATA_FOLDER}/${stored}`, location: fromText(stored) === path ? {} : { stored } };
  }
}

async function* partsOf(reader: ReadableStreamDefaultReader<Uint8Array>): AsyncGenerator<Uint8Array> {
  for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
}
