import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/** Both halves. The files that are on their way fit, so few are ever moved; a larger one only takes memory. */
const ENOUGH_BYTES = 32 * 1024 * 1024;

/** Stops the main thread's space for new objects short of V8's 128 MB. That limit cannot be set while running. */
export class Nursery {
  #isCapped = false;

  constructor() {
    // The pool keeps the other cores busy, so helpers would come too late.
    setFlagsFromString("--no-parallel-scavenge");
    // Every few buffers that pass through would start marking the whole heap anew.
    setFlagsFromString("--no-incremental-marking");
  }

  /** Call often. */
  check(): void {
    if (this.#isCapped) return;
    const size = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space")?.space_size;
    this.#isCapped = (size ?? 0) >= ENOUGH_BYTES;
    if (this.#isCapped) setFlagsFromString("--semi-space-growth-factor=1");
  }

  /** Starting a thread undoes the cap. */
  readonly noteThread = (): void => {
    this.#isCapped = false;
    this.check();
  };
}
