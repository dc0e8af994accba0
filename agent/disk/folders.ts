import { chmodSync, lstatSync } from "node:fs";
import { refusal } from "./errno.ts";
import type { DiskPath } from "./paths.ts";

const OWNER_RIGHTS = 0o700;

/** Lets the user list and write a folder of their own. Gives its former mode, if that had to change. */
export function unlockFolder(path: DiskPath): number | undefined {
  const stats = lstatSync(path);
  if (!stats.isDirectory()) throw refusal("it is no longer a folder");
  if ((stats.mode & OWNER_RIGHTS) === OWNER_RIGHTS || stats.uid !== process.geteuid?.()) return undefined;
  const mode = stats.mode & 0o7777;
  chmodSync(path, mode | OWNER_RIGHTS);
  return mode;
}

/** For a change inside a folder that the restore does not otherwise touch. */
export function whileUnlocked(path: DiskPath, change: () => void): void {
  const mode = unlockFolder(path);
  try {
    change();
  } finally {
    if (mode !== undefined) chmodSync(path, mode);
  }
}
