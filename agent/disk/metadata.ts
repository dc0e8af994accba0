import {
  type BigIntStats,
  chmodSync,
  fchmodSync,
  fchownSync,
  futimesSync,
  lchownSync,
  lutimesSync,
  type Stats,
} from "node:fs";
import type { Metadata } from "../../core/format/entry.ts";
import { errnoOf } from "./errno.ts";
import { metadataOf } from "./file-state.ts";
import { utimesArgument } from "./file-time.ts";
import type { DiskPath } from "./paths.ts";

const SETUID = 0o4000;
const SETGID = 0o2000;
const USER = process.geteuid?.();
const GROUP = process.getegid?.();
/** What FAT, network shares and user namespaces answer. The content is right all the same. */
const UNSUPPORTED = new Set(["EPERM", "EACCES", "EINVAL", "ENOTSUP", "ENOSYS", "EOVERFLOW"]);

export type Described = Metadata & { kind: "file" | "dir" | "symlink" };

/** Private until it is complete. An entry with no mode of its own gets the user's default. */
export function creationMode({ kind, mode }: Described): number {
  return (kind === "dir" ? 0o777 : 0o666) & (mode === undefined ? 0o777 : 0o700);
}

/** A mode that a file may have from the start, whoever owns it then: all may read it, and only its owner write. */
export function harmlessMode({ mode }: Described): number | undefined {
  return mode !== undefined && (mode & 0o7066) === 0o044 ? mode : undefined;
}

/** Whether a new file needs neither `chown` nor `chmod`. */
export function hasAccess({ uid, gid, mode }: Stats, { owner, mode: wanted }: Described): boolean {
  return (mode & 0o7777) === wanted && (USER !== 0 || !owner || (owner.uid === uid && owner.gid === gid));
}

/** False when the file system would not take all of it. The owner comes first, since that clears setuid. */
export function setMetadata(target: number | DiskPath, entry: Described): boolean {
  const { owner, mode, mtime } = entry;
  const isOpen = typeof target === "number";
  let isExact = true;
  const attempt = (change: () => void): boolean => {
    try {
      change();
      return true;
    } catch (error) {
      if (!UNSUPPORTED.has(errnoOf(error) ?? "") && !(error instanceof RangeError)) throw error;
      isExact = false;
      return false;
    }
  };

  const hasOwner =
    USER === 0 &&
    owner !== undefined &&
    attempt(() =>
      isOpen ? fchownSync(target, owner.uid, owner.gid) : lchownSync(target, owner.uid, owner.gid),
    );
  if (mode !== undefined && entry.kind !== "symlink") {
    const safeMode = hasOwner ? mode : mode & ~foreignRights(entry);
    attempt(() => (isOpen ? fchmodSync(target, safeMode) : chmodSync(target, safeMode)));
  }
  if (mtime) {
    const time = utimesArgument(mtime);
    attempt(() => (isOpen ? futimesSync(target, time, time) : lutimesSync(target, time, time)));
  }
  return isExact;
}

/** Another's setuid program must not come back with the rights of whoever restores it. */
function foreignRights({ kind, owner }: Described): number {
  return kind === "dir" ? 0 : (owner?.uid === USER ? 0 : SETUID) | (owner?.gid === GROUP ? 0 : SETGID);
}

/** Setting it again would change the ctime, and the next backup would read the file. */
export function hasMetadata(stats: BigIntStats, { kind, owner, mode, mtime }: Described): boolean {
  const found = metadataOf(stats);
  const micros = (nanos = 0): number => Math.floor(nanos / 1000);
  return (
    (USER !== 0 || !owner || (owner.uid === found.owner?.uid && owner.gid === found.owner.gid)) &&
    (kind === "symlink" || mode === undefined || mode === found.mode) &&
    (!mtime || (mtime.seconds === found.mtime?.seconds && micros(mtime.nanos) === micros(found.mtime.nanos)))
  );
}
