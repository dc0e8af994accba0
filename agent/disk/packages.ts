import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { type FileHandle, open, opendir, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { mapLimited } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Extra } from "../../core/format/entry.ts";
import type { PackageFolder, PackageInput } from "../../core/package/container.ts";
import { INFO_PATH } from "../../core/package/info.ts";
import { PackageSet } from "../../core/package/package-set.ts";
import { isZip } from "../../core/package/plain/members.ts";
import { type Index, readIndex } from "../../core/patch/index-text.ts";
import type { Digests, Text } from "../../core/patch/text.ts";
import { type RandomAccess, streamInput } from "../../core/zip/input.ts";
import { sha256 } from "../codec/primitives.ts";
import type { Output } from "../terminal/output.ts";
import { causeOf, errnoOf } from "./errno.ts";
import { savePrivately } from "./private-file.ts";

const FILES_PER_GROUP = 256;

export const digests: Digests = { sha256, chunkId: sha256, startSha256: () => createHash("sha256") };

/** Each path is a zip, an unpacked package, or a folder that holds either. */
async function openPackageSet(paths: string[]): Promise<PackageSet> {
  const inputs = await mapLimited(paths, 1, (path) => reading(path, () => inputsAt(path)));
  return PackageSet.open(inputs.flat(), { digests });
}

/** Like `openPackageSet`, with a warning for each package of another job. */
export async function openPackagesAt(paths: string[], output: Output): Promise<PackageSet> {
  const packages = await openPackageSet(paths);
  for (const other of packages.unrelated)
    output.warn(`${other} is of another job. Only the files of ${packages.newest.files.name} are taken.`);
  return packages;
}

/** An index as a file of its own, or that of the newest package at the path. */
export async function openIndex(path: string): Promise<Index & { rootExtra?: Extra }> {
  const isPackage = await reading(
    path,
    async () => (await stat(path)).isDirectory() || isZip(await diskInput(path, 0).read(0, 4)),
  );
  if (!isPackage) return readIndex(await openText(path));
  const packages = await openPackageSet([path]);
  return { ...packages.index, rootExtra: await packages.rootExtra() };
}

export async function openText(path: string): Promise<Text> {
  const input = diskInput(path, (await reading(path, () => stat(path))).size);
  return () => streamInput(input);
}

/** No file appears unless it is whole, and on the disk. */
export async function saveFile(path: string, parts: AsyncIterable<Uint8Array>): Promise<void> {
  await savePrivately(path, parts, { flush: true }).catch((error: unknown) => {
    if (errnoOf(error) === undefined) throw error;
    throw new HoldfastError("destination_failed", `Cannot write ${path}: ${causeOf(error)}.`);
  });
}

async function inputsAt(path: string): Promise<PackageInput[]> {
  const found = await stat(path);
  if (!found.isDirectory()) return [diskInput(path, found.size)];
  const names = await readdir(path);
  // macOS leaves a "._" file beside each one that it copies to a foreign disk.
  const zips = names.filter((name) => /^(?!\._).*\.zip$/i.test(name)).map((name) => join(path, name));
  const hasUnpacked = ["", ...names].some((name) => existsSync(join(path, name, INFO_PATH)));
  const inputs = await mapLimited(zips, 1, async (zip) => diskInput(zip, (await stat(zip)).size));
  return zips.length > 0 && !hasUnpacked ? inputs : [...inputs, diskFolder(path)];
}

function diskFolder(root: string): PackageFolder {
  async function* below(folder: string): AsyncGenerator<{ path: string; size: number }[]> {
    const measured = (paths: string[]): Promise<{ path: string; size: number }[]> =>
      mapLimited(paths, 8, async (path) => ({ path, size: (await stat(join(root, path))).size }));
    const files: string[] = [];
    for await (const entry of await opendir(join(root, folder))) {
      if (entry.isDirectory()) yield* below(`${folder}${entry.name}/`);
      else if (entry.isFile() && files.push(folder + entry.name) >= FILES_PER_GROUP)
        yield await measured(files.splice(0));
    }
    yield await measured(files);
  }
  return {
    name: root,
    async *files() {
      try {
        yield* below("");
      } catch (error) {
        throw readFailure(root, error);
      }
    },
    open: (path, size) => diskInput(join(root, path), size),
  };
}

/** Keeps nothing open, since a series of packages may be longer than the limit on open files. */
function diskInput(path: string, size: number): RandomAccess {
  const readAt = async (file: FileHandle, offset: number, length: number): Promise<Uint8Array> => {
    const bytes = new Uint8Array(length);
    let filled = 0;
    for (let last = 1; last > 0 && filled < length; filled += last)
      last = (await file.read(bytes, filled, length - filled, offset + filled)).bytesRead;
    return bytes.subarray(0, filled);
  };
  return {
    name: path,
    size,
    read: (offset, length) =>
      reading(path, async () => {
        const file = await open(path);
        return readAt(file, offset, length).finally(() => file.close());
      }),
  };
}

function reading<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  return work().catch((error: unknown) => {
    throw readFailure(path, error);
  });
}

function readFailure(path: string, error: unknown): unknown {
  if (errnoOf(error) === undefined) return error;
  return new HoldfastError("source_failed", `Cannot read ${path}: ${causeOf(error)}.`);
}
