import { concatBytes, utf8 } from "../bytes.ts";
import { mapOrdered } from "../concurrency.ts";
import { damaged, HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { totalSize } from "../format/content.ts";
import { toText } from "../names.ts";
import { type FolderIndex, parseJson } from "./documents.ts";
import { decodeLine, encodeLines, type LocatedEntry, line, refOf } from "./entry-line.ts";
import { openFrame } from "./frames.ts";
import { ENTRIES_NAME } from "./layout.ts";
import { type ReadStore, readRange } from "./objects.ts";

// In UTF-16 units, each of which takes up to three bytes. Together they stay within a frame's limit.
const FRAME_UNITS = 512 * 1024;
const MAX_LINE_UNITS = 2 * 1024 * 1024;

/** Keeps the entries compressed until the end, since an upload must know its length. */
export class EntriesWriter {
  readonly #codec: Codec;
  readonly #frames: Uint8Array[] = [];
  readonly #index: FolderIndex["entries"] = [];
  #text = "";

  constructor(codec: Codec) {
    this.#codec = codec;
  }

  async add(located: LocatedEntry): Promise<void> {
    for (const line of encodeLines(located)) {
      if (line.length > MAX_LINE_UNITS) {
        const name = JSON.stringify(toText(located.entry.name));
        throw new HoldfastError("source_failed", `The path and metadata of ${name} exceed 2 MiB.`);
      }
      this.#text += `${line}\n`;
      if (this.#text.length >= FRAME_UNITS) await this.#closeFrame();
    }
  }

  async finish(): Promise<{ bytes: Uint8Array; index: FolderIndex["entries"] }> {
    if (this.#text !== "") await this.#closeFrame();
    return { bytes: concatBytes(this.#frames.splice(0)), index: this.#index };
  }

  async #closeFrame(): Promise<void> {
    const data = utf8(this.#text);
    const size = data.length;
    this.#text = "";
    const frame = await this.#codec.compress(data);
    this.#frames.push(frame);
    this.#index.push({ sha256: await this.#codec.sha256(frame), frame: [frame.length, size] });
  }
}

export function invalidEntries(cause: string): HoldfastError {
  return damaged(`${ENTRIES_NAME} is damaged: ${cause}.`);
}

/** The entries in walk order, a frame's worth at a time. */
export async function* readEntries(
  store: ReadStore,
  codec: Codec,
  index: FolderIndex,
): AsyncGenerator<LocatedEntry[]> {
  let end = 0;
  const texts = mapOrdered(index.entries, 3, async ({ sha256, frame: [stored, size] }) => {
    end += stored;
    const frame = await readRange(store, ENTRIES_NAME, end - stored, stored);
    if ((await codec.sha256(frame)) !== sha256) throw invalidEntries("it does not match its hash");
    return new TextDecoder().decode(await openFrame(codec, frame, size, ENTRIES_NAME));
  });
  let entries: LocatedEntry[] = [];
  let number = 0;
  for await (const text of texts) {
    for (const json of text.trimEnd().split("\n")) {
      const parsed = parseJson(json, line, `Line ${++number} of ${ENTRIES_NAME}`);
      const last = entries.at(-1)?.entry;
      if (parsed.kind !== "more") entries.push(decodeLine(parsed));
      else if (last?.kind === "file") for (const chunk of parsed.chunks) last.chunks.push(refOf(chunk));
      else throw invalidEntries(`line ${number} continues no file`);
    }
    // The last entry may go on in the next frame.
    yield checked(entries.slice(0, -1));
    entries = entries.slice(-1);
  }
  yield checked(entries);
}

function checked(entries: LocatedEntry[]): LocatedEntry[] {
  for (const { path, entry } of entries) {
    if (entry.kind === "file" && totalSize(entry.chunks) !== entry.size)
      throw invalidEntries(`the chunks of ${JSON.stringify(toText(path))} do not add up to its size`);
  }
  return entries;
}
