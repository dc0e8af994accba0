import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/** Of the main thread's space for new objects, which would reach 128 MB and make nothing faster. */
const NURSERY_BYTES = 16 * 1024 * 1024;
/** A changed flag makes V8 refuse the compiled code that Node comes with, which slows each thread's start. */
const TASKS_BEFORE_TUNING = 32;
/** From here on, as with a million files, less garbage is worth a thirtieth more time. */
const LARGE_HEAP_BYTES = 64 * 1024 * 1024;

/** Fits V8's garbage collector to a long transfer, with those of its flags that can be set while running. */
export class HeapTuning {
  #tasks = 0;
  #isCapped = false;
  #isLarge = false;

  noteTask(): void {
    if (++this.#tasks === TASKS_BEFORE_TUNING) tune();
    if (!this.#isLarge && this.#tasks % TASKS_BEFORE_TUNING === 0) {
      this.#isLarge = sizeOf("old_space") >= LARGE_HEAP_BYTES;
      if (this.#isLarge) setFlagsFromString("--heap-growing-percent=15");
    }
    if (this.#isCapped) return;
    this.#isCapped = sizeOf("new_space") >= NURSERY_BYTES;
    if (this.#isCapped) setFlagsFromString("--semi-space-growth-factor=1");
  }

  /** Starting a thread undoes the cap. */
  noteThread(): void {
    this.#isCapped = false;
  }
}

function sizeOf(space: string): number {
  return getHeapSpaceStatistics().find(({ space_name }) => space_name === space)?.space_size ?? 0;
}

function tune(): void {
  // The pool keeps the other cores busy, so helpers would come too late.
  setFlagsFromString("--no-parallel-scavenge");
  // With memory to spare, V8 lets garbage pile up to three times what is in use.
  setFlagsFromString("--heap-growing-percent=30");
  // Or every few buffers that pass through start a full collection. Other versions may not know the flag.
  if (process.versions.v8.startsWith("13."))
    setFlagsFromString("--external-memory-accounted-in-global-limit");
}
