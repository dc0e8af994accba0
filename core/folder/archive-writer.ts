import type { FlatEntry, FlatFile } from "../backup/content-writer.ts";
import type { Codec } from "../format/codec.ts";
import type { ByteString } from "../names.ts";
import { BLOCK_BYTES, paddingAfter } from "../tar/entry.ts";
import { END_MARK_BYTES, encodeHeader } from "../tar/header.ts";
import type { Part } from "./documents.ts";
import type { Location } from "./entry-line.ts";
import { storedSize } from "./frames.ts";
import { PartWriter } from "./part-writer.ts";
import { type FileStream, linkKey, type PayloadWriter, type Put } from "./payload.ts";

const ZEROS = new Uint8Array(BLOCK_BYTES);

/** `archive_v1`: a tar stream that holds exactly what the entries say. */
export class ArchiveWriter implements PayloadWriter {
  readonly #parts: PartWriter;
  readonly #firstLinks = new Map<string | undefined, { path: ByteString; offset: number }>();

  constructor(put: Put, codec: Codec) {
    this.#parts = new PartWriter(put, codec);
  }

  async add(path: ByteString, entry: FlatEntry, content: Uint8Array[]): Promise<Location> {
    // With the root, unpacking would change the mode and owner of the folder that it runs in.
    if (entry.kind === "unreadable" || path === "") return {};
    const first = entry.kind === "file" ? this.#firstLinks.get(linkKey(entry)) : undefined;
    if (first) {
      await this.#parts.write(encodeHeader({ ...entry, path, kind: "hardlink", target: first.path }));
      return { offset: first.offset };
    }
    await this.#parts.write(encodeHeader({ ...entry, path }));
    if (entry.kind !== "file") return {};
    const offset = this.#parts.position;
    for (const data of content) await this.#parts.write(data);
    return this.#endFile(path, entry, offset);
  }

  /** The header is written last, when the file's size and state are certain. */
  async stream(path: ByteString): Promise<FileStream> {
    const gap = await this.#parts.leaveGap();
    return {
      write: (data) => this.#parts.write(data),
      abandon: gap.rewind,
      finish: async (entry) => {
        if (!this.#firstLinks.has(linkKey(entry)))
          return this.#endFile(path, entry, await gap.fill(encodeHeader({ ...entry, path })));
        await gap.rewind();
        return this.add(path, entry, []);
      },
    };
  }

  async finish(): Promise<{ parts: Part[]; storedBytes: number }> {
    await this.#parts.write(new Uint8Array(END_MARK_BYTES));
    const parts = await this.#parts.finish();
    return { parts, storedBytes: parts.reduce((total, part) => total + storedSize(part.frames), 0) };
  }

  settle(): Promise<void> {
    return this.#parts.settle();
  }

  async #endFile(path: ByteString, entry: FlatFile, offset: number): Promise<Location> {
    await this.#parts.write(ZEROS.subarray(0, paddingAfter(entry.size)));
    if (entry.linkGroup !== undefined) this.#firstLinks.set(linkKey(entry), { path, offset });
    return { offset };
  }
}
