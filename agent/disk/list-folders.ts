import { lstatSync, readdirSync, readlinkSync } from "node:fs";
import type { Listing, SourceEntry } from "../../core/backup/source.ts";
import { type ByteString, joinPath } from "../../core/names.ts";
import { systemClock } from "../../core/time.ts";
import { kindOf, metadataOf, stateOf } from "./file-state.ts";
import { diskPath } from "./paths.ts";
import { problemOf } from "./read-range.ts";

const AS_BIGINT = { bigint: true } as const;
/** Bounds the memory that listing ahead takes, however large the folders turn out to be. */
const ENOUGH_ENTRIES = 1024;

/** Lists the first of these folders, and the next ones until there are enough entries. */
export function listFolders(root: ByteString, paths: ByteString[]): Listing[] {
  const listings: Listing[] = [];
  let entries = 0;
  for (const path of paths) {
    const listing = listFolder(root, path);
    listings.push(listing);
    entries += Array.isArray(listing) ? listing.length : 0;
    if (entries >= ENOUGH_ENTRIES) break;
  }
  return listings;
}

function listFolder(root: ByteString, path: ByteString): Listing {
  const now = systemClock.now();
  let names: ByteString[];
  try {
    names = readdirSync(diskPath(root, path), "latin1") as ByteString[];
  } catch (error) {
    return problemOf(error, path);
  }
  return names.map((name) => describe(root, joinPath(path, name), name, now));
}

function describe(root: ByteString, path: ByteString, name: ByteString, now: number): SourceEntry {
  try {
    const location = diskPath(root, path);
    const stats = lstatSync(location, AS_BIGINT);
    const kind = kindOf(stats);
    if (kind === "file") {
      const inode = stats.nlink > 1n ? `${stats.dev}:${stats.ino}` : undefined;
      const { mode, owner, mtime, size, stamp, isFresh } = stateOf(stats, now);
      return { kind, name, inode, mode, owner, mtime, size, stamp, isFresh };
    }
    if (kind === "dir") return { kind, name, ...metadataOf(stats) };
    if (kind === "symlink")
      return { kind, name, target: readlinkSync(location, "latin1") as ByteString, ...metadataOf(stats) };
    return {
      kind,
      name,
      message: `it is a ${stats.isFIFO() ? "FIFO" : stats.isSocket() ? "socket" : "device"}`,
    };
  } catch (error) {
    return { name, ...problemOf(error, path) };
  }
}
