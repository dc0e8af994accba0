import { type ErrorCode, HoldfastError, hasCode, messageOf } from "../../core/errors.ts";
import { type ByteString, toText } from "../../core/names.ts";
import { quoted } from "../../core/stores/keys.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";

/** What log parsers expect. Only `S3_ACCESS_ERROR` is worth retrying automatically. */
const ERROR_CODES = {
  S3_ACCESS_ERROR: "store_failed",
  ARCHIVE_NOT_FOUND: "not_found",
  META_NOT_FOUND: "not_found",
  CHECKSUM_MISMATCH: "data_damaged",
  TAR_EXTRACT_FAILED: "data_damaged",
  DISK_FULL: "destination_failed",
  UNKNOWN: "source_failed",
} as const satisfies Record<string, ErrorCode>;

export type VolumeCode = keyof typeof ERROR_CODES;

const NO_ROOM = new Set(["ENOSPC", "EDQUOT", "EFBIG"]);

/** Its `details.code` is `code`. */
export function volumeFailure(code: VolumeCode, message: string): HoldfastError {
  return new HoldfastError(ERROR_CODES[code], message, { details: { code } });
}

export function asVolumeFailure(error: unknown): HoldfastError {
  if (!(error instanceof HoldfastError)) return volumeFailure("UNKNOWN", messageOf(error));
  const code: VolumeCode = hasCode(error, "store_failed") ? "S3_ACCESS_ERROR" : "UNKNOWN";
  return new HoldfastError(error.code, error.message, { details: { code, ...error.details }, cause: error });
}

/** Words an error of the operating system. `action` completes "Cannot …". */
export function diskFailure(action: string, error: unknown): unknown {
  const errno = errnoOf(error);
  if (errno === undefined) return error;
  return volumeFailure(NO_ROOM.has(errno) ? "DISK_FULL" : "UNKNOWN", `Cannot ${action}: ${causeOf(error)}.`);
}

export function shownPath(path: ByteString): string {
  return quoted(toText(path) || ".");
}
