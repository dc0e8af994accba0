import { createHash } from "node:crypto";
import { lstat, open, readdir, rename, rm, unlink, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join, resolve } from "node:path";
import type { TaskErrorKind } from "../../core/api/schemas/tasks.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { type Body, partsOf, withCheckedBody } from "../../core/stores/body.ts";
import type { ByteRange } from "../../core/stores/http.ts";
import { folderNames, keyNames, newStumpName, plainName, quoted } from "../../core/stores/keys.ts";
import { type Listing, storeFailure, type TargetStore } from "../../core/stores/store.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";
import { READ_ENTRY } from "../disk/paths.ts";
import {
  inside,
  isRealFolder,
  makeBase,
  makeFolder,
  makeWritable,
  removeTree,
  syncFolder,
  unlessMissing,
  wrongKind,
} from "./local-folders.ts";

const PAGE_SIZE = 1000;
const MAX_READ_BYTES = 1 << 30;
const ERRNOS_OF_KIND: [TaskErrorKind, string[]][] = [
  ["auth", ["EACCES", "EPERM"]],
  [
    "config",
    ["ENOSPC", "EDQUOT", "EFBIG", "EROFS", "ENOENT", "ENOTDIR", "EISDIR", "EEXIST", "ELOOP", "ENAMETOOLONG"],
  ],
  ["network", ["ENOTCONN", "ESTALE", "ETIMEDOUT", "EHOSTDOWN", "EHOSTUNREACH"]],
];

/** A job's folder on this machine, or with null, the base itself. No link below `baseDir` is ever followed. */
export function openLocalStore(baseDir: string, folder: string | null): TargetStore {
  if (!isAbsolute(baseDir) || baseDir.includes("\0"))
    throw storeFailure("config", `The target's folder ${quoted(baseDir)} is not an absolute path.`);
  return new LocalStore(resolve(baseDir), folder === null ? [] : [plainName(folder)]);
}

class LocalStore implements TargetStore {
  readonly #base: string;
  readonly #root: string;

  constructor(base: string, folder: string[]) {
    this.#base = base;
    this.#root = pathBelow(base, folder);
  }

  async put(key: string, body: Body, sha256?: string): Promise<void> {
    const names = keyNames(key);
    const path = pathBelow(this.#root, names);
    await withCheckedBody(body, { sha256, createHash }, (checked) =>
      this.#attempt("write", key, async () => {
        if (!(await isRealFolder(this.#root))) await makeBase(this.#base);
        for (let depth = 0; depth < names.length; depth++)
          await makeFolder(join(this.#root, ...names.slice(0, depth)));
        const stump = join(dirname(path), newStumpName());
        try {
          const file = await open(stump, "wx", 0o600);
          await writeFile(file, partsOf(checked))
            .then(() => file.sync())
            .finally(() => file.close());
          await rename(stump, path);
        } catch (error) {
          await rm(stump, { force: true }).catch(() => {});
          throw error;
        }
        await syncFolder(dirname(path));
      }),
    );
  }

  get(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    return this.#attempt("read", key, async () => {
      const path = await this.#findFile(key);
      const file = path && (await unlessMissing(open(path, READ_ENTRY)));
      if (!file) return undefined;
      try {
        const { size } = await file.stat();
        const { offset, length } = range ?? { offset: 0, length: size };
        const bytes = new Uint8Array(Math.max(0, Math.min(length, size - offset)));
        for (let filled = 0; filled < bytes.length; ) {
          const wanted = Math.min(bytes.length - filled, MAX_READ_BYTES);
          const { bytesRead } = await file.read(bytes, filled, wanted, offset + filled);
          if (bytesRead === 0) return bytes.subarray(0, filled);
          filled += bytesRead;
        }
        return bytes;
      } finally {
        await file.close();
      }
    });
  }

  has(key: string): Promise<boolean> {
    return this.#attempt("find", key, async () => (await this.#findFile(key)) !== undefined);
  }

  async delete(keys: string[]): Promise<void> {
    const changed = new Set<string>();
    for (const names of keys.map(keyNames)) {
      await this.#attempt("delete", names.join("/"), async () => {
        const path = pathBelow(this.#root, names);
        const folder = await this.#findFolder(names.slice(0, -1));
        if (!folder) return;
        if (folder !== this.#root) await makeWritable(folder, await lstat(folder));
        await unlessMissing(unlink(path));
        changed.add(folder);
      });
    }
    for (const folder of changed) await this.#attempt("save", "", () => unlessMissing(syncFolder(folder)));
  }

  /** Links and special files are listed as objects, so that a folder with them never looks empty. */
  list(folder: string, cursor = ""): Promise<Listing> {
    return this.#attempt("list", folder, async () => {
      const listing: Listing = { objects: [], folders: [] };
      const path = await this.#findFolder(folderNames(folder));
      if (!path) return listing;
      const rest = (await readdir(path, "latin1")).filter((name) => name > cursor).sort();
      const page = rest.slice(0, PAGE_SIZE).map((name) => Buffer.from(name, "latin1"));
      const stats = await mapLimited(page, 16, (name) => unlessMissing(lstat(inside(path, name))));
      for (const [index, name] of page.map(String).entries()) {
        const found = stats[index];
        if (found?.isDirectory()) listing.folders.push(name);
        else if (found) listing.objects.push({ name, size: found.size });
      }
      return rest.length > PAGE_SIZE ? { ...listing, cursor: rest[PAGE_SIZE - 1] } : listing;
    });
  }

  removeFolder(folder: string, last: string): Promise<boolean> {
    return this.#attempt("remove", folder, async () => {
      const path = await this.#findFolder(folderNames(folder));
      return !path || removeTree(path, plainName(last));
    });
  }

  async checkMounted(): Promise<void> {
    await this.#attempt("find", "", () => this.#findFolder([]));
  }

  /** Undefined when it is absent from a job's folder that is there. */
  async #findFolder(names: string[]): Promise<string | undefined> {
    let path = this.#root;
    if (!(await isRealFolder(path)))
      throw storeFailure(
        "config",
        `The job's folder ${quoted(path)} is not there. Check that its disk is mounted.`,
      );
    for (const name of names) {
      path = pathBelow(path, [name]);
      if (!(await isRealFolder(path))) return undefined;
    }
    return path;
  }

  async #findFile(key: string): Promise<string | undefined> {
    const names = keyNames(key);
    const path = pathBelow(this.#root, names);
    const stats = (await this.#findFolder(names.slice(0, -1))) && (await unlessMissing(lstat(path)));
    if (!stats || stats.isDirectory()) return undefined;
    if (!stats.isFile()) throw wrongKind(path, stats, "file");
    return path;
  }

  async #attempt<Result>(verb: string, key: string, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      const errno = errnoOf(error);
      if (errno === undefined) throw error;
      const kind = ERRNOS_OF_KIND.find(([, errnos]) => errnos.includes(errno))?.[0] ?? "unknown";
      throw storeFailure(kind, `Cannot ${verb} ${quoted(join(this.#root, key))}: ${causeOf(error)}.`, error);
    }
  }
}

function pathBelow(folder: string, names: string[]): string {
  // Windows would read these as a separator or a stream, or drop them, and so reach another file.
  const refused = process.platform === "win32" ? names.find((name) => /[\\:]|[. ]$/.test(name)) : undefined;
  if (refused !== undefined)
    throw storeFailure("config", `Windows cannot store the name ${quoted(refused)}.`);
  return join(folder, ...names);
}
