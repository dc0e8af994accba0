import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { RangeRead } from "../../core/backup/read-batch.ts";
import type { ReadRequest, SourceProblem } from "../../core/backup/source.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type ByteString, toText } from "../../core/names.ts";
import { systemClock } from "../../core/time.ts";
import { causeOf, errnoOf, isExhaustion } from "./errno.ts";
import { kindOf, stateOf } from "./file-state.ts";
import { diskPath, READ_ENTRY } from "./paths.ts";

const VANISHED: SourceProblem = { kind: "vanished", message: "it was removed or replaced during the backup" };
/** All but the first mean that an entry of another kind has taken the place. */
const GONE = new Set(["ENOENT", "ENOTDIR", "ELOOP", "EISDIR", "ESPIPE"]);

export function readRange(root: ByteString, { path, offset }: ReadRequest, target: Uint8Array): RangeRead {
  let fd: number | undefined;
  try {
    fd = openSync(diskPath(root, path), READ_ENTRY);
    const length = readFully(fd, target, offset);
    const now = systemClock.now();
    const stats = fstatSync(fd, { bigint: true });
    return kindOf(stats) === "file" ? { kind: "read", length, state: stateOf(stats, now) } : VANISHED;
  } catch (error) {
    return problemOf(error, path);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Fills `target`, unless the file ends first. */
export function readFully(fd: number, target: Uint8Array, position: number): number {
  let length = 0;
  while (length < target.length) {
    const read = readSync(fd, target, length, target.length - length, position + length);
    if (read === 0) break;
    length += read;
  }
  return length;
}

/** Throws when the fault is not the entry's own. */
export function problemOf(error: unknown, path: ByteString): SourceProblem {
  const errno = errnoOf(error);
  if (errno === undefined || isExhaustion(error))
    throw new HoldfastError("source_failed", `Cannot read ${toText(path) || "."}: ${causeOf(error)}.`);
  return GONE.has(errno) ? VANISHED : { kind: "unreadable", message: causeOf(error) };
}
