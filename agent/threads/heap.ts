import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/** Of the main thread's space for new objects, which would reach 128 MB and make nothing faster. */
const NURSERY_BYTES = 16 * 1024 * 1024;

/** Fits V8's garbage collector to a transfer, with those of its flags that can be set while running. */
export class HeapTuning {
  #isCapped = false;

  constructor() {
    // The pool keeps the other cores busy, so helpers would come too late.
    setFlagsFromString("--no-parallel-scavenge");
    // With memory to spare, V8 lets garbage pile up to three times what is in use.
    setFlagsFromString("--heap-growing-percent=30");
    // Or every few buffers that pass through start a full collection. Other versions may not know the flag.
    if (process.versions.v8.startsWith("13."))
      setFlagsFromString("--external-memory-accounted-in-global-limit");
  }

  /** Stops the nursery from growing, once it is large enough. Call often. */
  capNursery(): void {
    if (this.#isCapped) return;
    const size = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space")?.space_size;
    this.#isCapped = (size ?? 0) >= NURSERY_BYTES;
    if (this.#isCapped) setFlagsFromString("--semi-space-growth-factor=1");
  }

  /** Starting a thread undoes the cap. */
  readonly noteThread = (): void => {
    this.#isCapped = false;
    this.capNursery();
  };
}
