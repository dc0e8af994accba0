import { toHex } from "../../../core/bytes.ts";
import type { FileEntry } from "../../../core/format/entry.ts";
import { randomBytes } from "../../../core/ids.ts";
import { baseName, toText } from "../../../core/names.ts";
import type { FileWriter, Placement } from "../../../core/restore/destination.ts";
import { isDomError } from "../folders/file-state.ts";
import { type NameClaims, rethrowExplained } from "./names.ts";

type Movable = FileSystemFileHandle & { move?(name: string): Promise<void> };

/**
 * The browser keeps what is written aside until the stream closes, so a replaced file is never half
 * new. It would show a new file as empty meanwhile, so that one gets its name only when it is whole.
 */
export async function openWriter(
  parent: FileSystemDirectoryHandle,
  { path, exists }: Placement<FileEntry>,
  claims: NameClaims,
): Promise<FileWriter> {
  const name = toText(baseName(path));
  if (exists) return writerOf(await parent.getFileHandle(name));

  const partName = `.holdfast-${toHex(randomBytes(8))}.part`;
  const part: Movable = await parent.getFileHandle(partName, { create: true });
  const removePart = (): Promise<void> => parent.removeEntry(partName).catch(() => {});
  const writer = await writerOf(part).catch(async (error: unknown) => {
    await removePart();
    throw error;
  });
  const rename = async (): Promise<void> => {
    if (await tryMove(part, name)) return;
    await copyTo(parent, name, await part.getFile());
    await removePart();
  };
  return {
    write: writer.write,
    async finish() {
      await writer.finish();
      await claims.claim(parent, path, rename).catch(rethrowExplained);
    },
    async abort() {
      await writer.abort();
      await removePart();
    },
  };
}

async function writerOf(file: FileSystemFileHandle): Promise<FileWriter> {
  const stream = await file.createWritable();
  return {
    write: (position, data) =>
      stream
        .write({ type: "write", position, data: data as Uint8Array<ArrayBuffer> })
        .catch(rethrowExplained),
    finish: () => stream.close().catch(rethrowExplained),
    abort: () => stream.abort().catch(() => {}),
  };
}

/** Some browsers move files only within their private storage, or only on a click. */
async function tryMove(file: Movable, name: string): Promise<boolean> {
  try {
    await file.move?.(name);
    return file.move !== undefined;
  } catch (error) {
    if (isDomError(error, "NotSupportedError", "NotAllowedError", "SecurityError")) return false;
    throw error;
  }
}

async function copyTo(parent: FileSystemDirectoryHandle, name: string, content: File): Promise<void> {
  const file = await parent.getFileHandle(name, { create: true });
  // A link of this name is invisible, and would be written through. Only a real file can be looked up.
  await parent.getFileHandle(name);
  try {
    await content.stream().pipeTo(await file.createWritable());
  } catch (error) {
    await parent.removeEntry(name).catch(() => {});
    throw error;
  }
}
