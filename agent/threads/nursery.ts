import { setFlagsFromString } from "node:v8";

/**
 * Stops V8 from growing the main thread's space for new objects, which would reach 128 MB and make
 * nothing faster. Starting a thread undoes this. Unlike the limit itself, it can be set while running.
 */
export function keepNurserySmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  // One that small is collected sooner than helpers wake up, and the pool keeps their cores busy.
  setFlagsFromString("--no-parallel-scavenge");
}
