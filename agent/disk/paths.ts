import { constants, realpathSync } from "node:fs";
import { type ByteString, isAscii } from "../../core/names.ts";

export type DiskPath = string | Buffer;

/** Opens the entry itself, and does not wait if a pipe has taken its place. Windows has neither flag. */
export const READ_ENTRY = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

/** Node encodes a string as UTF-8, so only ASCII may take that faster way. */
export function diskPath(root: ByteString, path: string): DiskPath {
  const joined = path === "" ? root : root.endsWith("/") ? root + path : `${root}/${path}`;
  return isAscii(joined) ? joined : Buffer.from(joined, "latin1");
}

/** The folder that a person named. This is the only place where links are followed. */
export function resolveRoot(folder: string): ByteString {
  return realpathSync.native(folder, "latin1") as ByteString;
}
