import type { Stats } from "node:fs";
import { chmod, lstat, mkdir, open, readdir, rmdir, unlink } from "node:fs/promises";
import { dirname, sep } from "node:path";
import { quoted } from "../../core/stores/keys.ts";
import { storeFailure } from "../../core/stores/store.ts";
import { errnoOf } from "../disk/errno.ts";

const PRIVATE_FOLDER = 0o700;
const REMOVALS_PER_CALL = 5000;
/** What Windows and some network shares answer to syncing a folder. */
const CANNOT_SYNC = new Set(["EINVAL", "ENOTSUP", "EPERM", "EISDIR", "EACCES"]);

export function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  });
}

/** False when nothing is there. A link or a file in its place is an error. */
export async function isRealFolder(path: string): Promise<boolean> {
  const stats = await unlessMissing(lstat(path));
  if (stats && !stats.isDirectory()) throw wrongKind(path, stats, "folder");
  return stats !== undefined;
}

export function wrongKind(path: string, stats: Stats, wanted: "file" | "folder"): Error {
  const found = stats.isSymbolicLink() ? "a symbolic link, which is never followed" : `not a ${wanted}`;
  return storeFailure("config", `${quoted(path)} is ${found}. It was left untouched.`);
}

export async function makeFolder(path: string): Promise<void> {
  if (await isRealFolder(path)) return;
  await mkdir(path, PRIVATE_FOLDER).catch(async (error: unknown) => {
    if (errnoOf(error) !== "EEXIST" || !(await isRealFolder(path))) throw error;
  });
  await syncFolder(dirname(path));
}

/** The base is the operator's own choice, so it may be a link or lie behind one. */
export async function makeBase(base: string): Promise<void> {
  const first = await mkdir(base, { recursive: true, mode: PRIVATE_FOLDER });
  for (let made = base; first && made.length >= first.length; made = dirname(made))
    await syncFolder(dirname(made));
}

/** A new name survives a power cut only once its folder is on the disk. */
export async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path, "r");
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    if (!CANNOT_SYNC.has(errnoOf(error) ?? "")) throw error;
  }
}

/** If it cannot be done, the step that needed it reports why. */
export async function makeWritable(folder: string | Buffer, { mode }: Stats): Promise<void> {
  if ((mode & PRIVATE_FOLDER) !== PRIVATE_FOLDER)
    await chmod(folder, (mode & 0o7777) | PRIVATE_FOLDER).catch(() => {});
}

/** Paths are bytes, since a name need not be UTF-8. */
export function inside(folder: string | Buffer, name: Buffer): Buffer {
  return Buffer.concat([Buffer.from(folder), Buffer.from(sep), name]);
}

/** Links are removed and never followed. False when there is more to do. */
export async function removeTree(root: string, last: string): Promise<boolean> {
  const rootStats = await lstat(root);
  let removalsLeft = REMOVALS_PER_CALL;

  async function remove(folder: Buffer, stats: Stats, lastName?: Buffer): Promise<boolean> {
    if (stats.dev !== rootStats.dev)
      throw storeFailure(
        "config",
        `Another file system is mounted at ${quoted(String(folder))}. It was left untouched.`,
      );
    await makeWritable(folder, stats);
    const names = await readdir(folder, "buffer");
    const isLast = (name: Buffer): boolean => lastName?.equals(name) ?? false;
    for (const name of [...names.filter((name) => !isLast(name)), ...names.filter(isLast)]) {
      if (removalsLeft <= 0) return false;
      // After a power cut, too, the last must not be gone before the others.
      if (isLast(name)) await syncFolder(root);
      const path = inside(folder, name);
      const found = await unlessMissing(lstat(path));
      if (!found?.isDirectory()) await unlessMissing(unlink(path));
      else if (!(await remove(path, found))) return false;
      removalsLeft--;
    }
    await unlessMissing(rmdir(folder));
    return true;
  }

  return remove(Buffer.from(root), rootStats, Buffer.from(last));
}
