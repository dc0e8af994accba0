import type { FileState, SourceProblem } from "../../../core/backup/source.ts";
import { messageOf } from "../../../core/errors.ts";
import { timeOfMilliseconds } from "../../../core/format/entry.ts";
import type { ByteString } from "../../../core/names.ts";
import { systemClock } from "../../../core/time.ts";

/** File times advance with the kernel's tick, or on FAT in steps of two seconds. */
const FINE_TICK_MS = 25;
const COARSE_TICK_MS = 2000 + FINE_TICK_MS;

export function stateOf({ size, lastModified }: File): FileState {
  const tick = lastModified % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
  return {
    size,
    mtime: timeOfMilliseconds(lastModified),
    stamp: `${size} ${lastModified}` as ByteString,
    isFresh: Math.abs(systemClock.now() - lastModified) < tick,
  };
}

export function isDomError(error: unknown, ...names: string[]): error is DOMException {
  return error instanceof DOMException && names.includes(error.name);
}

/**
 * Never `vanished`: a browser also says "not found" of a file that exists and that it cannot reach,
 * such as one with a long path on Windows, and that must not pass for a complete backup.
 */
export function problemOf(error: unknown): SourceProblem {
  let message = messageOf(error).replace(/\.$/, "");
  if (isDomError(error, "NotFoundError")) message = "it is gone, or the browser cannot reach it";
  if (isDomError(error, "NotReadableError")) message = "it changed after it was chosen, or may not be read";
  if (isDomError(error, "NotAllowedError", "SecurityError")) message = "the browser denies access to it";
  return { kind: "unreadable", message };
}
