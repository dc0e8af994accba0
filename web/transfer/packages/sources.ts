import { HoldfastError } from "../../../core/errors.ts";
import { type ByteString, fromText, joinPath, ROOT_PATH, toText } from "../../../core/names.ts";
import type { PackageFolder, PackageInput } from "../../../core/package/container.ts";
import { INFO_PATH } from "../../../core/package/info.ts";
import { blobInput, type RandomAccess } from "../../../core/zip/input.ts";
import { chosenByInput } from "../folders/choose.ts";
import { DroppedFolder } from "../folders/dropped.ts";
import type { Folder } from "../folders/folder.ts";

/** A zip, or a folder's files by their paths in it. Either can be sent to a Web Worker. */
export interface PackageSource {
  name: string;
  content: File | Map<string, File>;
}

/** macOS leaves a "._" file beside each one that it copies to a foreign disk. */
const ZIP_AT_TOP = /^(?!\._)[^/]*\.zip$/i;

export function sourceOfZip(file: File): PackageSource {
  return { name: file.name, content: file };
}

/** From a `webkitdirectory` input. */
export function sourceOfFolder(files: File[]): PackageSource {
  const { name } = chosenByInput(files);
  return {
    name,
    content: new Map(files.map((file) => [file.webkitRelativePath.slice(name.length + 1), file])),
  };
}

/** Call it within the drop event, after which the items are gone. */
export function sourcesOfDrop({ items }: DataTransfer): Promise<PackageSource[]> {
  const dropped = Array.from(items).filter(({ kind }) => kind === "file");
  return Promise.all(
    dropped.map(async (item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      if (entry?.isDirectory) {
        const content = new Map<string, File>();
        await gatherFiles(new DroppedFolder(entry as FileSystemDirectoryEntry), ROOT_PATH, content);
        return { name: entry.name, content };
      }
      if (file) return sourceOfZip(file);
      throw new HoldfastError("source_failed", "The browser cannot read what was dropped.");
    }),
  );
}

/** A file that cannot be read counts as a missing piece later, if it is needed at all. */
async function gatherFiles(folder: Folder, path: ByteString, found: Map<string, File>): Promise<void> {
  for await (const part of folder.list(path)) {
    for (const { name, item } of part) {
      const inner = joinPath(path, fromText(name));
      if (item instanceof File) found.set(toText(inner), item);
      else if (item === "folder" && name !== "") await gatherFiles(folder, inner, found);
    }
  }
}

/** A folder may hold unpacked packages, zips or both. */
export function inputsOf({ name, content }: PackageSource): PackageInput[] {
  if (content instanceof File) return [fileInput(name, content)];
  const files = [...content];
  const zips = files
    .filter(([path]) => ZIP_AT_TOP.test(path))
    .map(([path, file]) => fileInput(`${name}/${path}`, file));
  const folder: PackageFolder = {
    name,
    files: () => [files.map(([path, { size }]) => ({ path, size }))],
    open: (path) => fileInput(`${name}/${path}`, content.get(path) as File),
  };
  return zips.length > 0 && !files.some(([path]) => path.endsWith(INFO_PATH)) ? zips : [...zips, folder];
}

export function fileInput(name: string, file: File): RandomAccess {
  const input = blobInput(name, file);
  const explain = (): never => {
    throw new HoldfastError(
      "source_failed",
      `Cannot read ${name}: it was moved or changed. Choose it again.`,
    );
  };
  return { ...input, read: (offset, length) => input.read(offset, length).catch(explain) };
}
