// Copying a file's state to another thread as nested objects costs more than the lstat that gave it.
import type { FileState } from "../../core/backup/source.ts";
import type { ByteString } from "../../core/names.ts";

const FIELDS = 8;
const ABSENT = -1;

export interface PackedStates {
  numbers: Float64Array;
  stamps: string;
}

export class StatePacker {
  #numbers: Float64Array;
  readonly #stamps: string[] = [];

  constructor(expected = 256) {
    this.#numbers = new Float64Array(Math.max(expected, 1) * FIELDS);
  }

  add({ mode, owner, mtime, size, stamp, isFresh }: FileState): void {
    let at = this.#stamps.length * FIELDS;
    if (at === this.#numbers.length) {
      const larger = new Float64Array(2 * at);
      larger.set(this.#numbers);
      this.#numbers = larger;
    }
    const numbers = this.#numbers;
    numbers[at++] = mode ?? ABSENT;
    numbers[at++] = owner?.uid ?? ABSENT;
    numbers[at++] = owner?.gid ?? ABSENT;
    numbers[at++] = mtime?.seconds ?? 0;
    numbers[at++] = mtime?.nanos ?? ABSENT;
    numbers[at++] = size;
    numbers[at++] = stamp.length;
    numbers[at++] = isFresh ? 1 : 0;
    this.#stamps.push(stamp);
  }

  finish(): PackedStates {
    return { numbers: this.#numbers, stamps: this.#stamps.join("") };
  }
}

export function packStates(states: FileState[]): PackedStates {
  const packer = new StatePacker(states.length);
  for (const state of states) packer.add(state);
  return packer.finish();
}

/** Gives them one after another. Neighbours with one owner share its object. */
export function stateReader({ numbers, stamps }: PackedStates): () => FileState {
  let at = -FIELDS;
  let stampEnd = 0;
  let owner: FileState["owner"];
  const field = (index: number): number => numbers[at + index] as number;
  return () => {
    at += FIELDS;
    stampEnd += field(6);
    if (field(1) === ABSENT) owner = undefined;
    else if (owner?.uid !== field(1) || owner.gid !== field(2)) owner = { uid: field(1), gid: field(2) };
    return {
      mode: field(0) === ABSENT ? undefined : field(0),
      owner,
      mtime: field(4) === ABSENT ? undefined : { seconds: field(3), nanos: field(4) },
      size: field(5),
      stamp: stamps.slice(stampEnd - field(6), stampEnd) as ByteString,
      isFresh: field(7) === 1,
    };
  };
}
