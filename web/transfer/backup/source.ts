import type {
  ReadBatch,
  ReadRequest,
  Source,
  SourceEntry,
  SourceProblem,
} from "../../../core/backup/source.ts";
import type { Metadata } from "../../../core/format/entry.ts";
import { type ByteString, fromText, isPlainName, joinPath } from "../../../core/names.ts";
import { problemOf, stateOf } from "../folders/file-state.ts";
import type { Folder, Listed } from "../folders/folder.ts";
import type { FileRead } from "../threads/read-files.ts";

/** The walk runs about this far ahead of the reading. A file that was let go is opened again. */
const KEPT_FILES = 20_000;
const READ_ATTEMPTS = 3;

/** A chosen folder, as the backup engine reads it. */
export class BrowserSource implements Source {
  readonly blindSpot: Source["blindSpot"];
  readonly keyId: Source["keyId"];
  readonly #folder: Folder;
  readonly #readFiles: (reads: FileRead[]) => Promise<ReadBatch>;
  #recent = new Map<ByteString, File>();
  #earlier = new Map<ByteString, File>();

  constructor(
    folder: Folder,
    blindSpot: Source["blindSpot"],
    readFiles: (reads: FileRead[]) => Promise<ReadBatch>,
    keyId?: string,
  ) {
    this.keyId = keyId;
    this.#folder = folder;
    this.blindSpot = blindSpot;
    this.#readFiles = readFiles;
  }

  async root(): Promise<Metadata> {
    return {};
  }

  async list(path: ByteString): Promise<SourceEntry[] | SourceProblem> {
    const entries = new Map<ByteString, SourceEntry>();
    if (this.#recent.size >= KEPT_FILES) [this.#earlier, this.#recent] = [this.#recent, new Map()];
    try {
      for await (const part of this.#folder.list(path)) {
        for (const listed of part) {
          const entry = entryOf(listed, entries);
          entries.set(entry.name, entry);
          if (entry.kind === "file") this.#recent.set(joinPath(path, entry.name), listed.item as File);
        }
      }
    } catch (error) {
      return problemOf(error);
    }
    return [...entries.values()];
  }

  /** A file that changed is taken afresh. Its new state then tells the engine to start it again. */
  async read(requests: ReadRequest[]): Promise<ReadBatch> {
    const reads: FileRead[] = await Promise.all(
      requests.map(async (request) => ({ ...request, file: await this.#take(request) })),
    );
    for (let attempt = 1; ; attempt++) {
      const batch = await this.#readFiles(reads);
      const failed = reads.filter((_, index) => batch.results[index]?.kind !== "read");
      if (attempt === READ_ATTEMPTS) return batch;
      const renewed = await Promise.all(failed.map((read) => this.#renew(read)));
      if (!renewed.includes(true)) return batch;
    }
  }

  async #take({ path, isEnd }: ReadRequest): Promise<File | SourceProblem> {
    const file = this.#recent.get(path) ?? this.#earlier.get(path);
    if (isEnd) {
      this.#recent.delete(path);
      this.#earlier.delete(path);
    }
    return file ?? this.#folder.open(path).catch(problemOf);
  }

  /** Whether there is a newer File to try. */
  async #renew(read: FileRead): Promise<boolean> {
    const fresh = await this.#folder.open(read.path).catch(() => undefined);
    if (!fresh || (read.file instanceof File && stateOf(fresh).stamp === stateOf(read.file).stamp))
      return false;
    read.file = fresh;
    if (!read.isEnd) this.#recent.set(read.path, fresh);
    return true;
  }
}

/** A name that the browser garbled is reported under a stand-in, so that the snapshot counts as partial. */
function entryOf({ name: text, item }: Listed, taken: ReadonlyMap<ByteString, unknown>): SourceEntry {
  const name = fromText(text);
  if (!isPlainName(name) || taken.has(name)) {
    const standIn = fromText(`${text.replace(/[/\0]/g, "")}\ufffd${taken.size}`);
    return { name: standIn, kind: "unreadable", message: "the browser cannot spell its name" };
  }
  if (item === "folder") return { name, kind: "dir" };
  return item instanceof File ? { name, kind: "file", ...stateOf(item) } : { name, ...item };
}
