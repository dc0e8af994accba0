// Most files of most backups are unchanged, and making an object of each would be most of the work. So a source
// that is given a folder's record may leave them out of its listing, and they go from there into the new tree.
import type { ByteString } from "../names.ts";
import { RecordReader } from "./folder-record.ts";
import type { AbridgedListing } from "./source.ts";

/** What a walk needs in order to pass files on unseen. */
export interface Records {
  recordOf(path: ByteString): Uint8Array | undefined;
  /** Whether the sink has confirmed each of these blocks. */
  areHeld(blocks: readonly string[]): Promise<boolean>;
}

/** Files that follow one another in a folder. */
export interface UnchangedRun {
  type: "unchanged";
  record: RecordReader;
  offsets: number[];
}

/** The files that a listing left out, in byte order of names. */
export class UnchangedFiles {
  readonly #record: RecordReader;
  readonly #offsets: number[];
  #taken = 0;

  constructor({ record, unchanged }: AbridgedListing) {
    this.#record = new RecordReader(record);
    this.#offsets = unchanged;
  }

  get blocks(): string[] {
    return this.#record.blocks;
  }

  some(test: (name: ByteString) => boolean): boolean {
    return this.#offsets.some((offset) => test(this.#record.nameAt(offset)));
  }

  /** Those that sort before `name`, or without one all that are left. */
  takeBefore(name: ByteString | undefined): UnchangedRun | undefined {
    const start = this.#taken;
    let end = this.#offsets.length;
    for (let low = start; name !== undefined && low < end; ) {
      const middle = (low + end) >> 1;
      if (this.#record.nameAt(this.#offsets[middle] as number) < name) low = middle + 1;
      else end = middle;
    }
    this.#taken = end;
    if (end === start) return undefined;
    return { type: "unchanged", record: this.#record, offsets: this.#offsets.slice(start, end) };
  }
}
