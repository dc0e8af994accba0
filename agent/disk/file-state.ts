import type { BigIntStats } from "node:fs";
import type { FileState } from "../../core/backup/source.ts";
import type { FileTime, Metadata } from "../../core/format/entry.ts";
import type { ByteString } from "../../core/names.ts";

const SECOND = 1_000_000_000n;
/** File times advance with the kernel's tick, or on FAT in steps of two seconds. */
const FINE_TICK_MS = 25;
const COARSE_TICK_MS = 2000 + FINE_TICK_MS;
/** Windows makes up modes and has no numeric owners. */
const HAS_PERMISSIONS = process.platform !== "win32";

const stampFields = new BigInt64Array(5);
const stampBytes = Buffer.from(stampFields.buffer);

export function timeOf(nanoseconds: bigint): FileTime {
  const [seconds, nanos] = [Number(nanoseconds / SECOND), Number(nanoseconds % SECOND)];
  return nanos < 0 ? { seconds: seconds - 1, nanos: nanos + 1e9 } : { seconds, nanos };
}

export function metadataOf(stats: BigIntStats): Metadata {
  return {
    mode: HAS_PERMISSIONS ? Number(stats.mode) & 0o7777 : undefined,
    owner: HAS_PERMISSIONS ? { uid: Number(stats.uid), gid: Number(stats.gid) } : undefined,
    mtime: timeOf(stats.mtimeNs),
  };
}

/** With mode and owner, since a mount's options can change those and leave the ctime. */
export function stampOf(stats: BigIntStats): ByteString {
  stampFields[0] = stats.size;
  stampFields[1] = stats.mtimeNs;
  stampFields[2] = stats.ctimeNs;
  stampFields[3] = stats.ino;
  stampFields[4] = stats.mode ^ (stats.uid << 16n) ^ (stats.gid << 40n);
  return stampBytes.toString("latin1") as ByteString;
}

/** `now` is in milliseconds, and was taken before `stats`. */
export function stateOf(stats: BigIntStats, now: number): FileState {
  const { mode, owner, mtime } = metadataOf(stats);
  const tick = stats.ctimeNs % (SECOND / 100n) === 0n ? COARSE_TICK_MS : FINE_TICK_MS;
  return {
    mode,
    owner,
    mtime,
    size: Number(stats.size),
    stamp: stampOf(stats),
    isFresh: now - Number(stats.ctimeMs) < tick,
  };
}

/** Cheaper than the methods of `BigIntStats`, which make several bigints each. */
export function kindOf(stats: { mode: bigint | number }): "file" | "dir" | "symlink" | "special" {
  const type = Number(stats.mode) & 0o170000;
  return type === 0o100000 ? "file" : type === 0o040000 ? "dir" : type === 0o120000 ? "symlink" : "special";
}
