import { type BigIntStats, lstatSync, readdirSync, readlinkSync } from "node:fs";
import { RecordReader } from "../../core/backup/folder-record.ts";
import { IGNORE_FILE_NAME, type SourceEntry, type SourceProblem } from "../../core/backup/source.ts";
import { type ByteString, joinPath } from "../../core/names.ts";
import { systemClock } from "../../core/time.ts";
import { kindOf, metadataOf, stampOf, stateOf } from "./file-state.ts";
import { type DiskPath, diskPath } from "./paths.ts";
import { problemOf } from "./read-range.ts";

const AS_BIGINT = { bigint: true } as const;
/** Bounds the memory that listing ahead takes, however large the folders turn out to be. */
const ENOUGH_ENTRIES = 1024;

export interface ListedFolder<Packed> {
  listing: (Packed | SourceEntry)[] | SourceProblem;
  /** Where in the folder's record the files lie that the listing leaves out. */
  unchanged: number[];
}

/** Lists the first of these folders, and the next ones until there are enough entries. */
export function listFolders<Packed>(
  root: ByteString,
  paths: ByteString[],
  records: Uint8Array[],
  pack: (entry: SourceEntry) => Packed,
): ListedFolder<Packed>[] {
  const folders: ListedFolder<Packed>[] = [];
  let entries = 0;
  for (const [index, path] of paths.entries()) {
    const record = records[index];
    const folder = listFolder(root, path, record?.length ? new RecordReader(record) : undefined, pack);
    folders.push(folder);
    entries += folder.unchanged.length + (Array.isArray(folder.listing) ? folder.listing.length : 0);
    if (entries >= ENOUGH_ENTRIES) break;
  }
  return folders;
}

function listFolder<Packed>(
  root: ByteString,
  path: ByteString,
  record: RecordReader | undefined,
  pack: (entry: SourceEntry) => Packed,
): ListedFolder<Packed> {
  const now = systemClock.now();
  const [listing, unchanged]: [(Packed | SourceEntry)[], number[]] = [[], []];
  let names: ByteString[];
  try {
    names = readdirSync(diskPath(root, path), "latin1") as ByteString[];
  } catch (error) {
    return { listing: problemOf(error, path), unchanged };
  }
  for (const name of names.sort()) {
    const inner = joinPath(path, name);
    try {
      const location = diskPath(root, inner);
      const stats = lstatSync(location, AS_BIGINT);
      const mayLeaveOut = record && stats.nlink === 1n && name !== IGNORE_FILE_NAME;
      const offset = mayLeaveOut ? record.offsetOf(name, stampOf(stats)) : undefined;
      if (offset === undefined) listing.push(pack(describe(location, name, stats, now)));
      else unchanged.push(offset);
    } catch (error) {
      listing.push({ name, ...problemOf(error, inner) });
    }
  }
  return { listing, unchanged };
}

function describe(location: DiskPath, name: ByteString, stats: BigIntStats, now: number): SourceEntry {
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
}
