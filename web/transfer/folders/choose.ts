import { HoldfastError } from "../../../core/errors.ts";
import type { Way } from "./blind-spots.ts";
import { DroppedFolder } from "./dropped.ts";
import { FileListFolder } from "./file-list.ts";
import { isDomError } from "./file-state.ts";
import type { Folder } from "./folder.ts";

type Mode = { mode: "read" | "readwrite" };

// Only Chromium has these.
declare global {
  interface Window {
    showDirectoryPicker?(options: Mode & { id: string }): Promise<FileSystemDirectoryHandle>;
  }
  interface FileSystemHandle {
    requestPermission?(options: Mode): Promise<PermissionState>;
  }
  interface DataTransferItem {
    getAsFileSystemHandle?(): Promise<FileSystemHandle | null>;
  }
}

export interface ChosenFolder {
  name: string;
  way: Way;
  /** It is read only when `way` says so. */
  handle?: FileSystemDirectoryHandle;
  /** For the ways that only the page can read. */
  inPage?: Folder;
}

/** The handle to keep for another day, unless it would show less than a whole walk of this choice did. */
export function handleToKeep({ handle, inPage }: ChosenFolder): FileSystemDirectoryHandle | undefined {
  return inPage instanceof DroppedFolder && inPage.hasHiddenNames ? undefined : handle;
}

export function hasFolderPicker(): boolean {
  return window.showDirectoryPicker !== undefined;
}

/** Nothing, when the person closes the picker. */
export async function pickFolder(mode: Mode["mode"]): Promise<FileSystemDirectoryHandle | undefined> {
  try {
    return await window.showDirectoryPicker?.({ mode, id: `holdfast-${mode}` });
  } catch (error) {
    if (isDomError(error, "AbortError")) return undefined;
    throw error;
  }
}

export function chosenByHandle(handle: FileSystemDirectoryHandle): ChosenFolder {
  return { name: handle.name, way: "handle", handle };
}

/** Call it on a click, since the browser may have to ask the person again. */
export async function chosenAgain(handle: FileSystemDirectoryHandle): Promise<ChosenFolder> {
  const permission = (await handle.requestPermission?.({ mode: "read" })) ?? "granted";
  if (permission === "granted") return chosenByHandle(handle);
  throw new HoldfastError(
    "source_failed",
    "The browser was not allowed to read the folder. Choose it again.",
  );
}

export function chosenByInput(files: readonly File[]): ChosenFolder {
  const inPage = new FileListFolder(files);
  if (inPage.name !== "") return { name: inPage.name, way: "input", inPage };
  throw new HoldfastError(
    "source_failed",
    files.length === 0
      ? "The browser found no files in that folder."
      : "This browser gave single files, not a folder. Use a desktop browser or the holdfast command.",
  );
}

/** Call it within the drop event, after which the items are gone. */
export async function chosenByDrop({ items }: DataTransfer): Promise<ChosenFolder> {
  const [item, ...others] = Array.from(items).filter(({ kind }) => kind === "file");
  const entry = item?.webkitGetAsEntry();
  const found = await item?.getAsFileSystemHandle?.().catch(() => null);
  const handle = found?.kind === "directory" ? (found as FileSystemDirectoryHandle) : undefined;
  if (others.length === 0 && entry?.isDirectory) {
    return {
      name: entry.name,
      way: "drop",
      handle,
      inPage: new DroppedFolder(entry as FileSystemDirectoryEntry),
    };
  }
  if (others.length === 0 && handle) return chosenByHandle(handle);
  throw new HoldfastError(
    "source_failed",
    "Drop one folder. A snapshot holds a folder's contents, not loose files.",
  );
}
