import { createHash } from "node:crypto";
import { mkdir, readdir, readFile, utimes, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import type { Page } from "playwright-core";

/** Long before any backup, and with digits below the millisecond. */
const OLD_TIME = 1_700_000_000.1239;

export function hashOf(content: string | Uint8Array) {
  return createHash("sha256").update(content).digest("hex");
}

/** A path that ends in a slash is a folder. */
export async function writeTree(root: string, tree: Record<string, string | Uint8Array>, time = OLD_TIME) {
  for (const [path, content] of Object.entries(tree)) {
    await mkdir(path.endsWith("/") ? join(root, path) : dirname(join(root, path)), { recursive: true });
    if (path.endsWith("/")) continue;
    await writeFile(join(root, path), content);
    await utimes(join(root, path), time, time);
  }
  return root;
}

/** Each file's hash and each folder, by path. */
export async function diskTree(root: string) {
  const tree = {};
  for (const entry of await readdir(root, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (!entry.isSymbolicLink())
      tree[relative(root, path)] = entry.isFile() ? hashOf(await readFile(path)) : "folder";
  }
  return tree;
}

/** Makes the picker answer with a folder of the browser's private file system, which is a real handle. */
export const PICKER_SCRIPT = `window.showDirectoryPicker = async () =>
  (await navigator.storage.getDirectory()).getDirectoryHandle("picked", { create: true })`;

/** A number stands for that many random bytes. */
export function writePicked(page: Page, tree: Record<string, string | number>) {
  return page.evaluate(async (files) => {
    for (const [path, content] of Object.entries(files)) {
      const names = path.split("/");
      let folder = await window.showDirectoryPicker();
      for (const name of names.slice(0, -1)) folder = await folder.getDirectoryHandle(name, { create: true });
      if (path.endsWith("/")) continue;
      const bytes = typeof content === "string" ? content : new Uint8Array(content);
      for (let at = 0; at < Number(content) && typeof bytes !== "string"; at += 65_536) {
        crypto.getRandomValues(bytes.subarray(at, at + 65_536));
      }
      const stream = await (await folder.getFileHandle(names.at(-1), { create: true })).createWritable();
      await stream.write(bytes);
      await stream.close();
    }
  }, tree);
}

/** In the shape of `diskTree`, or with `times` each file's modification time. */
export function pickedTree(page: Page, times = false) {
  return page.evaluate(async (withTimes) => {
    const tree = {};
    const describe = async (file) =>
      withTimes
        ? file.lastModified
        : new Uint8Array(await crypto.subtle.digest("SHA-256", await file.arrayBuffer())).reduce(
            (hex, byte) => hex + byte.toString(16).padStart(2, "0"),
            "",
          );
    const visit = async (folder, prefix) => {
      for await (const [name, handle] of folder) {
        tree[prefix + name] = handle.kind === "file" ? await describe(await handle.getFile()) : "folder";
        if (handle.kind !== "file") await visit(handle, `${prefix}${name}/`);
      }
    };
    await visit(await window.showDirectoryPicker(), "");
    return tree;
  }, times);
}

/** A real drop of a folder on disk. */
export async function dropFolder(page: Page, path: string) {
  await page.getByRole("region", { name: "Choose a folder" }).waitFor();
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [path], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const) {
    await session.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  }
}
