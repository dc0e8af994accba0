import { randomUUID } from "node:crypto";
import { closeSync, ftruncateSync, openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { quoted } from "../../core/stores/keys.ts";
import { writeSparsely } from "../disk/new-file.ts";
import { readFully } from "../disk/read-range.ts";
import { diskFailure, volumeFailure } from "./failure.ts";

const READ_BYTES = 1024 * 1024;

/** A file in the temporary folder that has no name, so that even a job that is killed leaves nothing. */
export class ScratchFile {
  length = 0;
  #fd: number;

  constructor() {
    const path = join(tmpdir(), `holdfast-volume-${randomUUID()}`);
    this.#fd = inScratch(() => openSync(path, "wx+", 0o600));
    inScratch(() => unlinkSync(path));
  }

  /** Gives the position at which the bytes begin. Runs of zeros take no room. */
  append(bytes: Uint8Array): number {
    const position = this.length;
    inScratch(() => writeSparsely(this.#fd, position, bytes));
    this.length += bytes.length;
    return position;
  }

  /** Comes before reading, since the file may end in a hole. */
  finish(): void {
    inScratch(() => ftruncateSync(this.#fd, this.length));
  }

  clear(): void {
    this.length = 0;
    this.finish();
  }

  *read(position: number, length: number): Generator<Uint8Array> {
    for (let done = 0; done < length; done += READ_BYTES) {
      const part = Buffer.allocUnsafe(Math.min(READ_BYTES, length - done));
      if (inScratch(() => readFully(this.#fd, part, position + done)) < part.length)
        throw volumeFailure("UNKNOWN", "A scratch file is shorter than what was written to it.");
      yield part;
    }
  }

  /** Frees its room. */
  close(): void {
    if (this.#fd >= 0) closeSync(this.#fd);
    this.#fd = -1;
  }
}

function inScratch<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw diskFailure(`use the temporary folder ${quoted(tmpdir())}`, error);
  }
}
