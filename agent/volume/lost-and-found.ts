import { accessSync, constants, lstatSync } from "node:fs";
import type { ByteString } from "../../core/names.ts";
import { diskPath } from "../disk/paths.ts";

/** mkfs leaves this folder on a new volume, closed to all but root. It is no part of the user's data. */
export function isClosedLostAndFound(root: ByteString, path: ByteString): boolean {
  if (path !== "lost+found") return false;
  const location = diskPath(root, path);
  const stats = lstatSync(location, { throwIfNoEntry: false });
  if (!stats?.isDirectory() || stats.uid !== 0) return false;
  try {
    accessSync(location, constants.R_OK);
    return false;
  } catch {
    return true;
  }
}
