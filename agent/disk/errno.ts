import { getSystemErrorMap } from "node:util";
import { HoldfastError, messageOf } from "../../core/errors.ts";

/** These say nothing about one entry, so passing over it would hide that the rest fails too. */
const EXHAUSTED = new Set(["EMFILE", "ENFILE", "ENOMEM"]);
const DISK_FULL = new Set(["ENOSPC", "EDQUOT"]);
const DISK_BROKEN = new Set(["EIO", "EROFS", "ENOTCONN", "ESTALE"]);

/** Such as `ENOENT`, if the operating system raised the error. */
export function errnoOf(error: unknown): string | undefined {
  if (!(error instanceof Error && "errno" in error && "code" in error)) return undefined;
  // Older versions of Node have no name for it.
  return error.errno === (process.platform === "linux" ? -122 : -69) ? "EDQUOT" : String(error.code);
}

/** Such as "permission denied": without the path, which Node would garble. */
export function causeOf(error: unknown): string {
  if (errnoOf(error) === "EDQUOT") return "disk quota exceeded";
  const number = error instanceof Error && "errno" in error ? Number(error.errno) : 0;
  return getSystemErrorMap().get(number)?.[1] ?? messageOf(error);
}

export function isExhaustion(error: unknown): boolean {
  return EXHAUSTED.has(errnoOf(error) ?? "");
}

/** A failed write as the restore engine takes it: either one entry is refused, or the restore ends. */
export function writeFailure(error: unknown): unknown {
  const errno = errnoOf(error);
  if (errno === undefined) return error;
  if (DISK_FULL.has(errno)) {
    return new HoldfastError(
      "destination_failed",
      `The destination is full (${causeOf(error)}). Make room and restore again; finished files are kept.`,
    );
  }
  if (EXHAUSTED.has(errno) || DISK_BROKEN.has(errno))
    return new HoldfastError("destination_failed", `Cannot write to the destination: ${causeOf(error)}.`);
  return errno === "EEXIST" ? nameConflict() : refusal(causeOf(error));
}

export function refusal(cause: string): HoldfastError {
  return new HoldfastError("entry_refused", cause);
}

export function nameConflict(): HoldfastError {
  return refusal("its name conflicts with another entry; the destination may ignore case or normalization");
}
